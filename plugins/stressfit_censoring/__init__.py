"""Bundled censoring."""
