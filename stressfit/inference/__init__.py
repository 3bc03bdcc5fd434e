"""Intervals and tests computed from a result."""
