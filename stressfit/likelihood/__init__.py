"""The log-likelihood as a sum of terms, and new data from those terms."""
