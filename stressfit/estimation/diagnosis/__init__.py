"""Decide what the best point of a search is, and so the status of a fit.

Read in this order:

- `evidence`: the facts that can be known about a best point, as one record.
- `status`: the one function that turns those facts into a status.
- `gathering`: which probes run, and when.
- `identification`, `kinks`, `ridges`, `courses`, `edges`, `derivative_free`, `confirmation`,
  `singularities`, `narrow`: the probes.
- `supports`: what the search's own profiles over the ends of a moving support have shown.
- `profiles`: the maximisation with held coordinates that the probes share.
- `messages`: what the user is told.
"""

from stressfit.estimation.diagnosis.gathering import Diagnosis, diagnose

__all__ = ["Diagnosis", "diagnose"]
