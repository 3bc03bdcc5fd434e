"""Families typed as textbooks print them, with no care for rounding, and their stable twins."""

import functools

import numpy as np
from numpy import exp, log, pi, sqrt
from scipy import stats
from scipy.special import erf, gamma, gammainc

from stressfit.hosting.lookup import find_family
from stressfit.plugin import POSITIVE, Family


def lindley_cdf(x, t):
    return 1 - (1 + t + t * x) / (1 + t) * exp(-t * x)


def lindley_pdf(x, t):
    return t**2 / (1 + t) * (1 + x) * exp(-t * x)


def rayleigh_cdf(x, s):
    return 1 - exp(-(x**2) / (2 * s**2))


def fatigue(x, c, s):
    return (sqrt(x / s) - sqrt(s / x)) / c


def wald_cdf(x, mean, lam):
    root = sqrt(lam / x)
    first = stats.norm.cdf(root * (x / mean - 1))
    return first + exp(2 * lam / mean) * stats.norm.cdf(-root * (x / mean + 1))


def wald_pdf(x, mean, lam):
    return sqrt(lam / (2 * pi * x**3)) * exp(-lam * (x - mean) ** 2 / (2 * mean**2 * x))


# By the twin's name: the pdf and the cdf, with the twin's parameters in its order.
TEXTBOOK = {
    "weibull": (
        lambda x, k, s: k / s * (x / s) ** (k - 1) * exp(-((x / s) ** k)),
        lambda x, k, s: 1 - exp(-((x / s) ** k)),
    ),
    "gamma": (
        lambda x, a, r: r**a * x ** (a - 1) * exp(-r * x) / gamma(a),
        lambda x, a, r: gammainc(a, r * x),
    ),
    "lognormal": (
        lambda x, m, s: exp(-((log(x) - m) ** 2) / (2 * s**2)) / (x * s * sqrt(2 * pi)),
        lambda x, m, s: 0.5 + 0.5 * erf((log(x) - m) / (s * sqrt(2))),
    ),
    "loglogistic": (
        lambda x, k, s: k / s * (x / s) ** (k - 1) / (1 + (x / s) ** k) ** 2,
        lambda x, k, s: x**k / (s**k + x**k),
    ),
    "gompertz": (
        lambda x, b, r: r * exp(b * x) * exp(-r / b * (exp(b * x) - 1)),
        lambda x, b, r: 1 - exp(-r / b * (exp(b * x) - 1)),
    ),
    "normal": (
        lambda x, m, s: exp(-((x - m) ** 2) / (2 * s**2)) / (s * sqrt(2 * pi)),
        lambda x, m, s: 0.5 * (1 + erf((x - m) / (s * sqrt(2)))),
    ),
    "gumbel": (
        lambda x, m, s: exp(-(x - m) / s) * exp(-exp(-(x - m) / s)) / s,
        lambda x, m, s: exp(-exp(-(x - m) / s)),
    ),
    "lomax": (
        lambda x, a, s: a * s**a / (x + s) ** (a + 1),
        lambda x, a, s: 1 - (1 + x / s) ** -a,
    ),
    "BXII": (
        lambda x, c, k: c * k * x ** (c - 1) * (1 + x**c) ** (-k - 1),
        lambda x, c, k: 1 - (1 + x**c) ** -k,
    ),
    "PL": (
        lambda x, g, d: g * x ** (g - 1) * lindley_pdf(x**g, d),
        lambda x, g, d: lindley_cdf(x**g, d),
    ),
    "GL": (
        lambda x, a, t: a * lindley_pdf(x, t) * lindley_cdf(x, t) ** (a - 1),
        lambda x, a, t: lindley_cdf(x, t) ** a,
    ),
    "ERD": (
        lambda x, a, l: 2 * a * l * x * exp(-l * x**2) * (1 - exp(-l * x**2)) ** (a - 1),
        lambda x, a, l: (1 - exp(-l * x**2)) ** a,
    ),
    "TRD": (
        lambda x, s, l: x / s**2 * exp(-(x**2) / (2 * s**2)) * (1 + l - 2 * l * rayleigh_cdf(x, s)),
        lambda x, s, l: (1 + l) * rayleigh_cdf(x, s) - l * rayleigh_cdf(x, s) ** 2,
    ),
    "scipy.fatiguelife": (
        lambda x, c, s: (
            (sqrt(x / s) + sqrt(s / x)) / (2 * c * x) * stats.norm.pdf(fatigue(x, c, s))
        ),
        lambda x, c, s: stats.norm.cdf(fatigue(x, c, s)),
    ),
    "scipy.invgauss": (
        lambda x, mu, s: wald_pdf(x, mu * s, s),
        lambda x, mu, s: wald_cdf(x, mu * s, s),
    ),
}

# Which methods an author writes, from the pdf f and the cdf F. `np.asarray` defeats tracing.
FORMS = {
    "pdf and cdf": lambda f, F: {"pdf": f, "cdf": F},
    "logpdf and logsf": lambda f, F: {
        "logpdf": lambda *args: log(f(*args)),
        "logsf": lambda *args: log(1 - F(*args)),
    },
    "cdf alone": lambda f, F: {"cdf": F},
    "untraceable": lambda f, F: {
        "pdf": lambda x, *args: f(np.asarray(x), *args),
        "cdf": lambda x, *args: F(np.asarray(x), *args),
    },
}


def family(parameters, support=POSITIVE, **formulas):
    """A family from functions of x and of the parameters in order, which are positive if text."""
    if isinstance(parameters, str):
        parameters = dict.fromkeys(parameters.split(), POSITIVE)

    def method(formula):
        return lambda self, x, **params: formula(x, *(params[name] for name in parameters))

    methods = {name: method(formula) for name, formula in formulas.items()}
    declared = {"name": "typed", "parameters": parameters, "support": support}
    return type("Typed", (Family,), declared | methods)


@functools.cache
def retyped(name, form="pdf and cdf"):
    """The textbook version of a bundled family."""
    twin = find_family(name)
    made = family(twin.parameters, twin.support, **FORMS[form](*TEXTBOOK[name]))
    made.shared = twin.shared
    return made
