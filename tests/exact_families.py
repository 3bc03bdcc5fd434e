"""Every bundled family's definition, as published, in arithmetic of any precision."""

import math

import mpmath as mp
from mpmath import exp, log, mpf

# Enough for the plain formulas at a probability of 1e-300, with parameters of 1e30.
DIGITS = 450


def power_lindley(x, gamma, delta):
    return (1 + delta * x**gamma / (1 + delta)) * exp(-delta * x**gamma)


def power_modified_lindley(x, alpha, theta):
    z = theta * x**alpha
    return exp(-z) * (1 + z * exp(-z) / (1 + theta))


def extended_burr(x, a, c, k):
    return ((1 + a * x**c) / (1 + x**c) ** 2) ** k


def poisson_half_logistic(x, alpha, lam):
    rest = 2 / (1 + exp(alpha * x))
    return rest if lam == 0 else mp.expm1(-lam * rest) / mp.expm1(-lam)


def burr(x, c, k):
    return (1 + x**c) ** -k


def transmuted(survival, lam):
    return 1 - (1 + lam) * (1 - survival) + lam * (1 - survival) ** 2


def exponentiated(hazard, power):
    """1 - (1 - exp(-hazard))^power."""
    return -mp.expm1(power * (log(-mp.expm1(-hazard)) if hazard < 1 else mp.log1p(-exp(-hazard))))


def lindley_hazard(z, delta):
    return delta * z - mp.log1p(delta * z / (1 + delta))


def gamma_survival(x, shape, rate):
    z = rate * x
    if z > 2 * shape + 2000:
        return mp.gammainc(shape, z, regularized=True)
    with mp.workdps(mp.mp.dps + 50):
        series = mp.hyp1f1(1, shape + 1, z, maxterms=10**6)
        return 1 - exp(shape * log(z) - z - mp.loggamma(shape + 1)) * series


def gengamma(x, mu, sigma, Q):
    z = (log(x) - mu) / sigma
    if Q == 0:
        return mp.ncdf(-z)
    upper = gamma_survival(exp(Q * z), Q**-2, Q**-2)
    return upper if Q > 0 else 1 - upper


def inverse_gaussian(x, mean, shape):
    root = mp.sqrt(shape / x)
    reflected = exp(2 * shape / mean) * mp.ncdf(-root * (x / mean + 1))
    return mp.ncdf(-root * (x / mean - 1)) - reflected


def beta(x, shape1, shape2):
    def lower(x, a, b):
        series = mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)
        return x**a * (1 - x) ** b / (a * mp.beta(a, b)) * series

    return 1 - lower(x, shape1, shape2) if x < 0.5 else lower(1 - x, shape2, shape1)


def laplace(x, location, scale):
    half = exp(-abs(x - location) / scale) / 2
    return half if x > location else 1 - half


SURVIVAL = {
    "PL": power_lindley,
    "PML": power_modified_lindley,
    "PRD": lambda x, tau, nu: exp(-(x ** (2 * tau)) / (2 * nu**2)),
    "NEB": extended_burr,
    "PHL": poisson_half_logistic,
    "lindley": lambda x, theta: power_lindley(x, 1, theta),
    "ML": lambda x, theta: power_modified_lindley(x, 1, theta),
    "GL": lambda x, alpha, theta: exponentiated(lindley_hazard(x, theta), alpha),
    "EPL": lambda x, alpha, gamma, delta: exponentiated(lindley_hazard(x**gamma, delta), alpha),
    "IW": lambda x, shape, scale: 1 - exp(-((x / scale) ** -shape)),
    "lomax": lambda x, shape, scale: (1 + x / scale) ** -shape,
    "BXII": burr,
    "PITL": lambda x, c, k: extended_burr(x, 2, c, k),
    "ITL": lambda x, k: extended_burr(x, 2, 1, k),
    "TLBXII": lambda x, l, c, k: exponentiated(2 * k * mp.log1p(x**c), l),
    "MOEBXII": lambda x, a, c, k: a * burr(x, c, k) / (1 - (1 - a) * burr(x, c, k)),
    "WBXII": lambda x, a, l, c, k: exp(-a * (k * mp.log1p(x**c)) ** l),
    "TBXII": lambda x, c, k, theta, lam: transmuted(burr(x / theta, c, k), lam),
    "rayleigh": lambda x, sigma: exp(-(x**2) / (2 * sigma**2)),
    "ERD": lambda x, alpha, lam: exponentiated(lam * x**2, alpha),
    "TRD": lambda x, sigma, lam: transmuted(exp(-(x**2) / (2 * sigma**2)), lam),
    "WRD": lambda x, alpha, beta, theta: exp(-alpha * mp.expm1(theta * x**2 / 2) ** beta),
    "halflogistic": lambda x, alpha: 1 - mp.tanh(alpha * x / 2),
    "exponential": lambda x, rate: exp(-rate * x),
    "weibull": lambda x, shape, scale: exp(-((x / scale) ** shape)),
    "gamma": gamma_survival,
    "lognormal": lambda x, meanlog, sdlog: mp.ncdf((meanlog - log(x)) / sdlog),
    "loglogistic": lambda x, shape, scale: 1 / (1 + (x / scale) ** shape),
    "gompertz": lambda x, shape, rate: exp(-rate / shape * mp.expm1(shape * x)),
    "normal": lambda x, mean, sd: mp.ncdf((mean - x) / sd),
    "logistic": lambda x, location, scale: 1 / (1 + exp((x - location) / scale)),
    "gumbel": lambda x, location, scale: 1 - exp(-exp(-(x - location) / scale)),
    "sev": lambda x, location, scale: exp(-exp((x - location) / scale)),
    "gengamma": gengamma,
    "birnbaum_saunders": lambda x, shape, scale: mp.ncdf(
        (mp.sqrt(scale / x) - mp.sqrt(x / scale)) / shape
    ),
    "inverse_gaussian": inverse_gaussian,
    "beta": beta,
    "kumaraswamy": lambda x, a, b: (1 - x**a) ** b,
    "laplace": laplace,
}


def exact_logs(name, params, x, digits=DIGITS):
    """logpdf, logsf and logcdf; the density is a difference of the survival function."""
    with mp.workdps(digits):
        values, x = {key: mpf(float(value)) for key, value in params.items()}, mpf(float(x))
        step = (abs(x) or 1) * mpf(10) ** -60
        survival, later = (SURVIVAL[name](at, **values) for at in (x, x + step))
        return {
            "logpdf": float(log((survival - later) / step)),
            "logsf": float(log(survival)),
            "logcdf": float(log(1 - survival)),
        }


def random_params(family, rng, decades):
    """Parameters spread over many decades, with closed ends now and then."""
    params = {}
    for name, domain in family.parameters.items():
        reach = decades * math.log(10) if domain.ends == 1 else 5 * min(decades, 2)
        value = domain.unlink(rng.uniform(-reach, reach))
        params[name] = float(
            domain.nearest_end(value) if domain.closed and rng.random() < 0.3 else value
        )
    return params
