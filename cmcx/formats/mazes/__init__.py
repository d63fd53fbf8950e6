"""The two ways to draw a maze: with walls between its cells, or with cells that are walls."""
