"""Tours: the symmetric and asymmetric travelling salesman problem."""
