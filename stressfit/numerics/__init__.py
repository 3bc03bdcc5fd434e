"""Batched numerical building blocks that know no statistics."""
