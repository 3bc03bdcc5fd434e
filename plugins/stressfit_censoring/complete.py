"""No censoring."""

from stressfit.plugin import Array, Observations, Scheme, Source


class Complete(Scheme):
    """Every unit's value was observed."""

    name = "complete"
    aliases = ("default", "none")
    independent = True

    def observe(self, values: Array) -> Observations:
        return Observations.exact(values)

    def simulate(self, source: Source, values: Array | None) -> Observations:
        return Observations.exact(source.draw())
