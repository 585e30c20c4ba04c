"""Islands as Ray actors."""
