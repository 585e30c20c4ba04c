"""The memetic algorithm."""
