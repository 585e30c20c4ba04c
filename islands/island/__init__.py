"""One island: an algorithm under orders, and the messages between it and the driver."""
