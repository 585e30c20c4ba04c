"""What solutions look like."""
