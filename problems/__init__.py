"""What is solved. Private to islands; imports neither of the other two packages."""
