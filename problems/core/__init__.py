"""The contracts that every problem meets, and the parts that families of problems share."""
