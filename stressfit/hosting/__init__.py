"""Finding plugins, and turning names into them."""
