"""Decide what the best point of a search is."""
