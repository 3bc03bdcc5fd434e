"""The posterior density on unconstrained coordinates, and its peaks."""

import copy
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
from attrs import evolve, frozen

from stressfit.plugin import (
    Array,
    ComputationError,
    Criterion,
    Domain,
    Estimate,
    Estimates,
    InputError,
    Likelihood,
    Model,
    Observations,
    collapsed,
    in_order,
    maximise,
    softplus,
    starting_points,
)
from stressfit_estimators.coefficients import Coefficients
from stressfit_estimators.mle import MaximumLikelihood
from stressfit_estimators.priors import Priors
from stressfit_estimators.priors.catalogue import Prior
from stressfit_estimators.priors.default import default_priors

# A climb's Newton iterations, and the gain at which it has reached a peak.
_ITERATIONS, _GAIN = 80, 1e-5
# The distances, relative to a link's size, at which a width is looked for.
_TRIAL_DISTANCES = np.geomspace(1e-14, 1e2, 55)
# The falls in log density that give a cliff's two widths. The far one spans a plateau, such as
# truncation leaves below every entry; its level is unknown, and taken as halfway down.
_NEAR_FALL, _FAR_FALL = 0.5, 20.0


@frozen(eq=False)
class Peak:
    """A high point. `root` @ `root`.T is the covariance of the normal that matches it there."""

    link: Array
    height: float
    root: Array
    smooth: bool

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of the mass around it, up to a constant."""
        return float(self.height + np.linalg.slogdet(self.root)[1])

    @property
    def sd(self) -> Array:
        """Each coordinate's standard deviation."""
        return np.asarray(np.linalg.norm(self.root, axis=1))


class Posterior:
    """Likelihood times prior as a density of *links*.

    A link is a parameter mapped to the whole line, by the log or logit, from the range that both
    its family and its prior allow. A model's own search coordinates fold, so they would not do.
    A regression's coefficients have the links of their working values; see `Coefficients`.
    """

    def __init__(self, model: Model, samples: Sequence[Observations], priors: Priors) -> None:
        if not model.names:
            raise InputError("The spec fixes every parameter, so there is no posterior; free one.")
        self.model, self.samples = model, samples
        self.likelihood = Likelihood(model, samples)
        defaults = cache(lambda: default_priors(self.likelihood, samples, self.best))

        def default(j: int) -> Prior:
            self._check_default(j)
            return defaults()[j]

        self._set_priors(priors.match(model, default))

    def _check_default(self, j: int) -> None:
        """The default prior is centred on what the failures show, so it needs enough of them."""
        model = self.model
        pairs = zip(model.sampled, self.samples, strict=True)
        using = [
            (model.coordinates(p), s.failures[0]) for p, s in pairs if j in model.coordinates(p)
        ]
        failures = round(sum(float(count) for _, count in using))
        needed = min(len(own) for own, _ in using) - len(model.shared)
        if failures == 0 or (failures < needed and not self.best.attained(model)[0]):
            raise InputError(
                "There are too few failures to set a default prior for "
                f"{model.names[j]}. Give it a proper prior of your own, from experience, as in "
                f"prior={{{model.names[j]!r}: ...}}, or fix it in the spec."
            )

    def _set_priors(self, priors: list[Prior]) -> None:
        model, self.priors = self.model, priors
        self.domains = [
            Domain(max(p.domain.lower, prior.lower), min(p.domain.upper, prior.upper))
            for p, prior in zip(model.parameters, self.priors, strict=True)
        ]
        self.bounded = np.array([domain.ends > 0 for domain in self.domains])
        self.unitless = self.bounded | model.unitless
        self.coefficients = Coefficients(model, self.bounded)
        self._by_default = np.array([prior.is_default for prior in priors])

    @cached_property
    def best(self) -> Estimates:
        """The likelihood's maximum, as a batch of one."""
        if not any(sample.failures[0] for sample in self.samples):
            return Estimates.stack([Estimate(np.full(len(self.model.names), np.nan), "no maximum")])
        return MaximumLikelihood().refit(self.model, self.samples, None, np.random.default_rng(0))

    def parts(self) -> list[tuple[list[int], "Posterior"]]:
        """Independent posteriors whose product this is, each with its coordinates.

        Groups that share no parameter have one each, and are far easier to sample that way.
        """
        model = self.model
        owned = [sorted(model.coordinates(population)) for population in model.sampled]
        if not model.has_groups or sum(map(len, owned)) != len(model.names):
            return [(list(range(len(model.names))), self)]
        return [(own, self._part(index, own)) for index, own in enumerate(owned) if own]

    def _part(self, index: int, own: list[int]) -> "Posterior":
        part, whole = copy.copy(self), self.model
        vars(part).pop("best", None)
        parameters = tuple(whole.parameters[j] for j in own)
        part.model = evolve(whole, components=(whole.sampled[index],), parameters=parameters)
        part.samples = [self.samples[index]]
        part.likelihood = Likelihood(part.model, part.samples)
        part._set_priors([self.priors[j] for j in own])
        return part

    def working(self, links: Array) -> Array:
        """The working values at links (..., p), each of which depends on its own link alone."""
        return np.stack([d.unlink(links[..., j]) for j, d in enumerate(self.domains)], axis=-1)

    def slopes(self, link: Array) -> Array:
        """How fast each working value changes with its link."""
        return np.array([domain.unlink_slope(link[j]) for j, domain in enumerate(self.domains)])

    def values(self, links: Array) -> Array:
        """The parameter values at links (..., p)."""
        return self.coefficients.to_values(self.working(links))

    def subjects(self, working: Array) -> Array:
        """What each prior is a density of: its parameter, or by default the working value."""
        if not self.model.has_covariates:
            return working
        return np.where(self._by_default, working, self.coefficients.to_values(working))

    def working_at(self, points: Array) -> Array:
        """The working values at search coordinates."""
        return np.where(self.coefficients.orthonormal, points, self.model.decode(points))

    def points(self, links: Array) -> Array:
        """The model's search coordinates at links."""
        return self.model.encode(self.values(links))

    def links(self, points: Array) -> Array:
        """The links at search coordinates; a value at or beyond an end is moved inside."""
        values = self.working_at(points)
        links = np.empty_like(values)
        for j, domain in enumerate(self.domains):
            link = domain.link(np.clip(values[..., j], domain.lower, domain.upper))
            on_end = np.isinf(link) | (self.model.folded[j] & (np.abs(link) > 15))
            links[..., j] = np.where(on_end, 3 * np.sign(link), link)
        return links

    def log_prior(self, links: Array) -> Array:
        """The prior's log density (m,) at links (m, p), with the Jacobian."""
        total, subjects = np.zeros(len(links)), self.subjects(self.working(links))
        for j, (domain, prior) in enumerate(zip(self.domains, self.priors, strict=True)):
            link = links[:, j]
            total += prior.log_density(subjects[:, j])
            if domain.ends == 2:
                total += link - 2 * softplus(link)
            elif domain.ends == 1:
                total += link if domain.lower > -np.inf else -link
        return np.where(np.isfinite(total), total, -np.inf)

    def __call__(self, links: Array) -> Array:
        """The log density (m,) at links (m, p), up to a constant.

        It is confined to where a mixture's exchangeable components are in order, so that each
        label means one thing and no chain can find a mirror image.
        """
        points = self.points(links)
        density = self.likelihood.value(points) + self.log_prior(links)
        if (ordered := in_order(self.model, points)) is not points:
            density[(ordered != points).any(axis=1)] = -np.inf
        return np.asarray(density)

    def criterion(self, function: Callable[[Array], Array] | None = None) -> Criterion:
        """This density, or another function of links, as something to climb."""
        of_links = function or self
        criterion = Criterion(self.model, lambda links, _: of_links(links), self.likelihood.count)
        criterion.unitless = self.unitless
        return criterion

    def peaks(self, start: Array | None) -> list[Peak]:
        """The distinct peaks, most massive first."""
        starts = self._starts(start)
        ends = maximise(
            self.criterion(), starts, np.zeros(len(starts), int), None, _ITERATIONS, _GAIN
        )
        if not ends.peak.any():
            # A prior that is far from the data can leave their estimate on a sheer wall.
            shrunk = np.multiply.outer([0.0, 0.1, 0.5], starts[0])
            starts = np.vstack([ends.points[[ends.values.argmax()]], shrunk])
            ends = maximise(self.criterion(), starts, np.zeros(len(starts), int), None, 200, _GAIN)
        heights = self(ends.points)
        # As in the likelihood, a regular peak beats a component that collapses onto a few values.
        fallen = collapsed(self.model, self.samples, self.points(ends.points))
        order = np.argsort(-heights, kind="stable")
        found: list[Peak] = []
        for row in order if fallen.all() else order[~fallen[order]]:
            link, smooth = ends.points[row], bool(ends.peak[row])
            if found and not (smooth and heights[row] > found[0].height - 20):
                continue
            if all(np.linalg.norm(np.linalg.solve(p.root, link - p.link)) > 0.5 for p in found):
                found.append(
                    Peak(link, heights[row], self._root(link, ends.information[row]), smooth)
                )
        if on_cliff := self._cliff_peaks():
            found = on_cliff + [peak for peak in found if np.isfinite(peak.height)]
        return sorted(found, key=lambda peak: -peak.log_mass)

    @property
    def _has_cliff(self) -> bool:
        """Whether the likelihood is highest where the support meets a value, and 0 beyond."""
        return bool(
            self.best.attained(self.model)[0] and (self.best.edge & ~self.model.folded).any()
        )

    def _cliff_peaks(self) -> list[Peak]:
        """The top of the likelihood's cliff, if it has one and the prior allows it.

        A climb stalls short of it, and there is no curvature to give its widths. So each is that
        of a normal density which falls as far as this one does on its gentler side.
        """
        if not self._has_cliff:
            return []
        # The prior moves the other coordinates along the cliff's edge.
        start, edge = self.links(self.best.points), self.best.edge
        along = self.criterion(lambda links: self(np.where(edge, start, links)))
        link = maximise(along, start, np.zeros(1, int), edge, _ITERATIONS, _GAIN).points[0]
        if not np.isfinite(top := self(link[None])[0]):
            return []
        sizes = np.where(self.unitless | (link == 0), 1.0, np.abs(link))
        moves = np.multiply.outer(_TRIAL_DISTANCES, np.diag(sizes)).reshape(-1, len(link))
        gentler = np.maximum(self(link + moves), self(link - moves)).reshape(-1, len(link))
        peaks = []
        for fall, height in ((_NEAR_FALL, top), (_FAR_FALL, top - _FAR_FALL / 2)):
            fallen = gentler < top - fall
            fallen[-1] = True
            widths = sizes * _TRIAL_DISTANCES[fallen.argmax(axis=0)] / np.sqrt(2 * fall)
            peaks.append(Peak(link, height, np.diag(widths), smooth=False))
        return peaks

    def _starts(self, start: Array | None) -> Array:
        model, best = self.model, self.best
        size = model.most_parameters
        attained = best.attained(model) & (not self._has_cliff)
        plain = attained[0] and size <= 2 and all(p.domain.ends < 2 for p in model.parameters)
        points = [best.points[attained]]
        if not plain:
            points.append(starting_points(model, self.samples, 4 * size))
        if attained[0] and any(prior.any_shape for prior in self.priors):
            errors = np.diag(np.sqrt(np.nan_to_num(np.diagonal(best.cov[0]))))
            points += [best.points + steps * errors for steps in (-4, -2, -1, 1, 2, 4)]
        if start is not None:
            points.append(np.where(np.isfinite(start), start, np.vstack(points)[:1]))
        links = self.links(in_order(model, np.vstack(points)))
        possible = np.isfinite(self(links))
        return links[possible] if possible.any() else self._possible_near(links[0])

    def _possible_near(self, link: Array) -> Array:
        """Points that a prior function allows, where it rules out those that the data suggest."""
        rng = np.random.default_rng(0)
        reach = np.where(self.unitless, 1.0, 1 + np.abs(link))
        moves = rng.standard_normal((20_000, len(link))) * reach
        trials = link + moves * np.exp(rng.uniform(-4, 3, moves.shape))
        trials = trials[np.isfinite(self.log_prior(trials))][:1000]
        heights = self(trials) if len(trials) else np.empty(0)
        if not np.isfinite(heights).any():
            raise ComputationError(
                "No parameter values were found that both the prior and the data allow. Check the "
                "prior (a function must return the log density), or give start=."
            )
        return np.asarray(trials[[heights.argmax()]])

    def _root(self, link: Array, information: Array) -> Array:
        """Invert the curvature, made positive and kept from allowing absurd spreads."""
        diagonal = np.abs(np.diagonal(information))
        if not (np.isfinite(information).all() and (diagonal > 0)[~self.unitless].all()):
            return np.diag(0.3 * np.where(self.unitless, 1.0, 1 + np.abs(link)))
        unit = np.where(self.unitless, np.maximum(diagonal, 1.0), diagonal) ** -0.5
        curvatures, axes = np.linalg.eigh(information * np.outer(unit, unit))
        lengths = np.linalg.norm(axes * (unit * self.unitless)[:, None], axis=0)
        least = np.maximum((lengths / 100) ** 2, 1e-12)
        return np.asarray(unit[:, None] * axes / np.sqrt(np.maximum(np.abs(curvatures), least)))

    def describe(self) -> tuple[str, ...]:
        """The priors, for the summary."""
        lines = []
        for heading, default in (("Prior", False), ("Default prior, scaled to the data", True)):
            groups: dict[str, list[str]] = {}
            for name, prior in zip(self.model.names, self.priors, strict=True):
                if prior.is_default == default:
                    groups.setdefault(prior.text, []).append(prior.subject.format(name))
            if groups:
                parts = [f"{', '.join(names)} ~ {text}" for text, names in groups.items()]
                lines.append(f"{heading}: {'; '.join(parts)}")
        return tuple(lines)
