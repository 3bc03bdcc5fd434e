"""Bundled estimators."""
