"""Routes for several vehicles. One machinery serves capacities, time windows, profits and multiple trips."""
