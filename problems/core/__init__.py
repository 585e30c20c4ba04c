"""What every problem builds on: spaces, scores, moves, random streams, compiling and reading."""
