"""A model: populations, the map from its parameters to theirs, and quantities."""
