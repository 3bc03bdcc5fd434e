"""From a model to a result: the estimator interface and the global search."""
