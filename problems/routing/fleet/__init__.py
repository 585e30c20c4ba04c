"""Vehicle routing. The same representation and search serve capacities, time windows, profits and multiple trips."""
