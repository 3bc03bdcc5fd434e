"""From a table and a request to samples, with checks of the one against the other."""
