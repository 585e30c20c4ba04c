"""How one island searches. Private to islands; imports problems.core only, and names no problem."""
