"""The sparse chain, the maze, counts and policies as plain values, and structure analysis."""
