"""The p-hub median problem."""
