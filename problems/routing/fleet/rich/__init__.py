"""Fleets with several depots, kinds of vehicle or of load, pickups, optional stops, or travel times of their own."""
