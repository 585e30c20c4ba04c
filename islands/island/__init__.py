"""One island, and the messages between it and the driver."""
