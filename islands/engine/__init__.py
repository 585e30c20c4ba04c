"""The island, and where it runs."""
