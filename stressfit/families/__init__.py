"""Families of distributions, and everything that follows from their formulas."""
