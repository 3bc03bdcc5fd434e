"""The optimiser and the numerical derivatives, on functions whose answers are known exactly."""

import math

import numpy as np
import pytest
from pytest import approx

from stressfit.numerics import differences, limits
from stressfit.numerics.newton import TRUST_REGION, maximise, step_scales


@pytest.fixture(autouse=True)
def no_floating_point_warnings():
    with np.errstate(all="ignore"):
        yield


class Exact:
    """An objective from a function of (point, row) that gives value, gradient and Hessian."""

    count = 1.0

    def __init__(self, function, unitless):
        self.function, self.unitless, self.calls = function, np.array(unitless), 0

    def derivatives(self, points, rows):
        self.calls += 1
        each = [self.function(point, row) for point, row in zip(points, rows, strict=True)]
        return tuple(np.array(part, dtype=float) for part in zip(*each, strict=True))


def solve(function, starts, unitless=None, **options):
    starts = np.atleast_2d(starts)
    objective = Exact(function, unitless or [True] * starts.shape[1])
    return maximise(objective, starts, np.arange(len(starts)), **options), objective


INFORMATION, CENTRE = np.array([[4.0, 1.0], [1.0, 2.0]]), np.array([1.0, -0.5])


def quadratic(point, row):
    gradient = INFORMATION @ (CENTRE - point)
    return 7 - (CENTRE - point) @ gradient / 2, gradient, -INFORMATION


def rosenbrock(point, row):
    """Its maximum is 0, at (a, a²) with a = row + 1."""
    (x, y), a = point, row + 1
    return (
        -((a - x) ** 2) - 100 * (y - x**2) ** 2,
        [2 * (a - x) + 400 * x * (y - x**2), -200 * (y - x**2)],
        [[400 * y - 1200 * x**2 - 2, 400 * x], [400 * x, -200]],
    )


def test_a_quadratic_takes_one_step():
    found, objective = solve(quadratic, [0, 0])
    assert found.peak[0] and objective.calls == 2
    assert (found.points[0], found.values[0]) == (approx(CENTRE), approx(7))
    assert found.information[0] == approx(INFORMATION)


def test_steps_stay_within_a_radius_that_grows():
    def parabola(point, row):
        return -((point[0] - 100) ** 2), -2 * (point - 100), [[-2]]

    first, growth = TRUST_REGION.initial_radius, TRUST_REGION.growth
    for iterations, distance in enumerate([0, first, first + growth * first]):
        found, _ = solve(parabola, [0], iterations=iterations)
        assert (found.points[0, 0], found.peak[0]) == (approx(distance), False)
    assert solve(parabola, [0])[0].points[0, 0] == approx(100)


@pytest.mark.parametrize("start", [(-1.2, 1), (0, 0), (3, -4), (-5, 20)])
def test_rosenbrock(start):
    found, _ = solve(rosenbrock, start)
    assert found.peak[0]
    assert found.points[0] == approx([1, 1], abs=1e-5)
    assert found.values[0] == approx(0, abs=1e-9)


def test_each_problem_of_a_batch_ends_at_its_own_maximum():
    # The second starts at its maximum, so the others go on without it.
    found, _ = solve(rosenbrock, [(-1.2, 1), (2, 4), (0, 0)])
    assert found.peak.all()
    assert found.points == approx(np.array([(1, 1), (2, 4), (3, 9)]), abs=1e-4)


def test_a_saddle_point_is_left():
    def double_well(point, row):
        x, y = point
        return -((x**2 - 1) ** 2) - y**2, [4 * x - 4 * x**3, -2 * y], [[4 - 12 * x**2, 0], [0, -2]]

    assert not solve(double_well, [0, 0], iterations=0)[0].peak[0]
    found, _ = solve(double_well, [0, 0])
    assert found.peak[0]
    assert np.abs(found.points[0]) == approx([1, 0], abs=1e-6)


def test_held_coordinates_stay_and_the_others_adapt():
    held = np.array([[True, True], [True, False], [False, True], [False, False]])
    found, _ = solve(quadratic, [(3, 3.5)] * 4, held=held)
    # Given x, the best y is -0.5 - (x - 1) / 2. Given y, the best x is 1 - (y + 0.5) / 4.
    assert found.points == approx(np.array([(3, 3.5), (3, -1.5), (0, 3.5), (1, -0.5)]))
    assert found.peak.all()


def test_a_supremum_at_infinity_is_not_a_local_maximum():
    def rising(point, row):
        return -np.exp(-point[0]), np.exp(-point), [-np.exp(-point)]

    found, _ = solve(rising, [0])
    assert not found.peak[0]
    assert found.values[0] == approx(0, abs=1e-9)


def test_steps_double_where_an_exponential_dominates():
    def poisson(point, row):
        return point[0] - np.exp(point[0]), 1 - np.exp(point), [-np.exp(point)]

    # Newton's own steps have length 1 here, so would need 300 iterations.
    found, _ = solve(poisson, [300], iterations=100)
    assert (found.peak[0], found.points[0, 0]) == (True, approx(0, abs=1e-6))


def test_undefined_points_are_avoided_and_an_undefined_start_is_reported():
    def gamma(point, row):
        return np.log(point[0]) - 10 * point[0], 1 / point - 10, [-1 / point**2]

    found, _ = solve(gamma, [[1], [-1]])
    assert found.peak.tolist() == [True, False]
    assert found.points[:, 0] == approx([0.1, -1])
    assert found.values == approx([math.log(0.1) - 1, -np.inf])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_coordinate_with_a_unit_may_be_on_any_scale(unit):
    def cauchy(point, row):
        z = point[0] / unit - 3
        return (
            -np.log1p(z**2),
            [-2 * z / (1 + z**2) / unit],
            [[2 * (z**2 - 1) / (unit + unit * z**2) ** 2]],
        )

    found, objective = solve(cauchy, [0], unitless=[False])
    assert (found.peak[0], found.points[0, 0] / unit) == (True, approx(3))
    assert step_scales(objective, found.information)[0, 0] / unit == approx(0.5**0.5, rel=1e-4)


@pytest.mark.parametrize("point", [(-1.2, 1.0), (0.9, 0.8), (2.0, 3.0)])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_differences_find_their_own_steps(point, unit):
    def values(points, rows):
        return np.array([rosenbrock(p / unit, 0)[0] for p in points])

    value, gradient, hessian = differences.derivatives(
        values, unit * np.array([point]), np.zeros(1, int), 1.0, np.array([False, False])
    )
    exact = rosenbrock(point, 0)
    assert value[0] == approx(exact[0])
    assert gradient[0] * unit == approx(exact[1], rel=1e-4)
    assert hessian[0] * unit**2 == approx(np.array(exact[2]), rel=1e-4)


def test_the_floating_point_limits_are_inside_the_range():
    assert limits.LOG_LARGEST_FLOAT == approx(1024 * math.log(2))
    assert (
        2 * limits.LARGEST_LOG_OF_SQUARABLE < limits.LOG_LARGEST_FLOAT
        and limits.LARGEST_TRUSTED_LOG < limits.LARGEST_LOG < limits.LARGEST_LOG_COORDINATE
    )
    assert math.exp(-limits.LARGEST_LOG_COORDINATE) > np.finfo(float).smallest_normal
