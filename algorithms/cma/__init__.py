"""Evolution strategies that learn a covariance matrix."""
