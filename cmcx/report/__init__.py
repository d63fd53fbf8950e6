"""Figures, the HTML page and terminal tables, from a saved run alone."""
