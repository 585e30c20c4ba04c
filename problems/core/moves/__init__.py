"""Small changes to a solution: their contract, and the ready-made ones."""
