"""Bundled distributions."""
