"""Finding the parametric policy: which pairs to withhold, until when, and who wins ties."""
