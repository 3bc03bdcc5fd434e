"""Skovgaard's (1996) approximation to r*, with its covariances taken from simulated samples."""

import numpy as np

from stressfit.inference.batch import Request
from stressfit.inference.penalised import ConstrainedMaxima, PenalisedProfile
from stressfit.likelihood.simulation import simulate_samples
from stressfit.likelihood.total import Likelihood
from stressfit.numerics.arrays import Array
from stressfit.numerics.linalg import diagonal, solve_definite

REPLICATES = 400
MOST_UNITS = 20_000
# The correction is singular at the estimate, and past this size it is not to be believed.
_LEAST_ROOT, _LARGEST_CORRECTION = 0.05, 1.5


class ModifiedRoot:
    """r* = r + log(u / r) / r at points of the profile; NaN where the formula does not hold."""

    def __init__(self, penalised: PenalisedProfile, request: Request) -> None:
        self.penalised, fitted = penalised, penalised.fitted
        self.replicates = request.replicates or REPLICATES
        key = ("scores", self.replicates, request.seed)
        if key not in fitted.memo:
            mle = fitted.estimates.points
            rng = fitted.rng(request.seed, purpose=1)
            samples = simulate_samples(fitted.model, fitted.designs, mle, self.replicates, rng)
            simulated = Likelihood(fitted.model, samples)
            fitted.memo[key] = (simulated, *self._scores(simulated, mle, np.arange(len(mle))))
        self.simulated, self.loglik, self.score = fitted.memo[key]

    def _scores(self, simulated: Likelihood, points: Array, owners: Array) -> tuple[Array, Array]:
        """The centred log-likelihoods (m, each) and scores (m, each, p) of the simulations."""
        model = self.penalised.fitted.model
        # A folded coordinate has mirror images, whose scores differ in sign.
        points = np.where(model.folded, model.encode(model.decode(points)), points)
        rows = (owners[:, None] * self.replicates + np.arange(self.replicates)).ravel()
        loglik, score = simulated.scores(np.repeat(points, self.replicates, axis=0), rows)
        loglik, score = (
            loglik.reshape(len(points), -1),
            score.reshape(len(points), self.replicates, -1),
        )
        return loglik - loglik.mean(axis=1, keepdims=True), score - score.mean(
            axis=1, keepdims=True
        )

    def __call__(self, tasks: Array, maxima: ConstrainedMaxima) -> Array:
        penalised, model, root = self.penalised, self.penalised.fitted.model, maxima.root
        owners, points = penalised.owners[tasks], maxima.optima.points
        mirror = np.where(model.folded, np.sign(model.slopes(points)), 1.0)
        loglik, score = self._scores(self.simulated, points, owners)
        # Units of standard errors keep the determinants in range whatever the data's unit.
        unit = 1 / np.sqrt(np.abs(diagonal(penalised.information[tasks])))
        square = unit[:, :, None] * unit[:, None, :]
        score_hat, score = self.score[owners] * unit[:, None], score * unit[:, None]
        i_hat, S = score_hat.mT @ score_hat, score_hat.mT @ score
        q = score_hat.mT @ (self.loglik[owners] - loglik)[:, :, None]
        distance_gradient = penalised.distance_derivatives(points, tasks)[1] * unit
        # The penalty adds to the Lagrangian's Hessian only along the gradient, which cancels here.
        lagrangian = maxima.optima.information * square
        along, definite = solve_definite(lagrangian, distance_gradient[:, :, None])
        nuisance = np.linalg.det(np.nan_to_num(lagrangian)) * np.vecdot(
            distance_gradient, along[:, :, 0]
        )
        volume = np.linalg.det(np.nan_to_num(S)) / np.linalg.det(np.nan_to_num(i_hat))
        solvable = np.isfinite(volume) & (volume != 0) & np.isfinite(S + q).all(axis=(1, 2))
        solved = np.linalg.solve(np.where(solvable[:, None, None], S, np.eye(len(unit[0]))), q)
        observed = np.linalg.det(penalised.information[tasks] * square)
        u = (
            -np.vecdot(distance_gradient * mirror, solved[:, :, 0])
            * volume
            * np.sqrt(observed / nuisance)
        )
        correction = np.log(u / root) / root
        on_edge = (model.folded & (np.abs(model.slopes(points)) < 1e-3)).any(axis=1)
        holds = solvable & definite & ~on_edge & (root > _LEAST_ROOT)
        return np.where(
            holds & (np.abs(correction) < _LARGEST_CORRECTION), root + correction, np.nan
        )
