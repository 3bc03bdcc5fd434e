"""The one-off scripts that stressfit replaces, written with care, to be timed against."""

import numpy as np
from scipy import integrate, optimize


def pl_loop(x, y, start):
    """The log parameters (gamma, delta_x, delta_y) by `minimize`."""

    def loss(logs):
        gamma, *deltas = np.exp(logs)
        total = 0.0
        for values, delta in zip((x, y), deltas, strict=True):
            z = values**gamma
            total += len(values) * np.log(gamma * delta**2 / (1 + delta))
            total += np.sum(np.log1p(z) + (gamma - 1) * np.log(values) - delta * z)
        return -total

    return optimize.minimize(loss, start).x


def pl_reliability(logs):
    p, q = np.exp(logs[:, 1:]).T
    bracket = (
        (2 * p + 1) / ((p + 1) * (p + q) ** 2) + 1 / (p + q) + 2 * p / ((p + 1) * (p + q) ** 3)
    )
    return q**2 / (q + 1) * bracket


def pl_newton(xs, ys, start):
    """R for each pair of rows, by batched Newton steps with derivatives derived by hand."""
    found = []
    for block in range(0, len(xs), 200):
        log_values = [np.log(sample[block : block + 200]) for sample in (xs, ys)]
        logs = np.tile(start, (len(log_values[0]), 1))
        for _ in range(50):
            slope, bend = np.zeros(logs.shape), np.zeros((len(logs), 3, 3))
            for j, log_x in enumerate(log_values, 1):
                count, delta = log_x.shape[1], np.exp(logs[:, j])
                v = np.exp(logs[:, :1]) * log_x
                z = np.exp(v)
                share, zv = z / (1 + z), z * v
                sum_z, sum_zv = delta * z.sum(axis=1), delta * zv.sum(axis=1)
                first = np.vecdot(share, v) + v.sum(axis=1) - sum_zv
                slope[:, 0] += count + first
                slope[:, j] = count * (2 - delta / (1 + delta)) - sum_z
                bend[:, 0, 0] += (
                    first + np.vecdot(share * (1 - share) * v, v) - delta * np.vecdot(zv, v)
                )
                bend[:, 0, j] = bend[:, j, 0] = -sum_zv
                bend[:, j, j] = -count * delta / (1 + delta) ** 2 - sum_z
            step = -np.linalg.solve(bend, slope[:, :, None])[:, :, 0]
            logs += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
            if np.abs(step).max() < 1e-4:
                break
        found.append(pl_reliability(logs))
    return np.concatenate(found)


def _phl_logpdf(x, alpha, lam):
    half = np.tanh(alpha * x / 2)
    return (
        np.log(2 * alpha * lam / np.expm1(lam))
        + lam * half
        - alpha * x
        - 2 * np.log1p(np.exp(-alpha * x))
    )


def phl_loop(x, y, start):
    """R by `minimize` over the log parameters (alpha_x, alpha_y, lam_x, lam_y), then `quad`."""

    def loss(logs):
        ax, ay, lx, ly = np.exp(logs)
        return -_phl_logpdf(x, ax, lx).sum() - _phl_logpdf(y, ay, ly).sum()

    ax, ay, lx, ly = np.exp(optimize.minimize(loss, start).x)

    def integrand(t):
        return np.exp(_phl_logpdf(t, ax, lx)) * np.expm1(ly * np.tanh(ay * t / 2)) / np.expm1(ly)

    return integrate.quad(integrand, 0, np.inf)[0]
