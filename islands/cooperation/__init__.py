"""Who sends what to whom, and when. It knows nothing of where islands run."""
