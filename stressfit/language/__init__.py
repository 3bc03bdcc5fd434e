"""The small language of specs, schemes, priors, losses and quantities."""
