"""Further searches of real variables."""
