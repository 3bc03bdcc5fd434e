"""A model: families, sharing, samples, the likelihood and quantities."""
