import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from lotwise.estimation.arma.coefficients import Coefficients, partials_of
from lotwise.estimation.arma.likelihood import deviance_with_gaps, deviance_without_gaps
from lotwise.estimation.arma.newton import minimise

PERIODS = 30


@st.composite
def models(draw):
    size = draw(st.integers(1, 4))
    partials = st.lists(st.floats(-0.7, 0.7), min_size=size, max_size=size)
    return Coefficients.from_partials(np.c_[draw(partials)], np.c_[draw(partials)])


def dense_deviance(model, data, seen):
    """Generalised least squares with the whole covariance matrix."""
    impulse = lfilter(np.r_[1, model.ma[:, 0]], np.r_[1, -model.ar[:, 0]], np.eye(1, 5000)[0])
    covariance = toeplitz([impulse[lag:] @ impulse[: 5000 - lag] for lag in range(PERIODS)])
    root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
    white = np.linalg.solve(root, data[seen])
    squares = np.linalg.lstsq(white[:, :-1], white[:, -1])[1][0]
    count = seen.sum()
    return count * (np.log(2 * np.pi * squares / count) + 1) + 2 * np.log(root.diagonal()).sum()


@pytest.mark.parametrize(
    ("deviance", "missing"),
    [
        (deviance_without_gaps, []),
        (deviance_without_gaps, [27, 28, 29]),
        (deviance_with_gaps, []),
        (deviance_with_gaps, [0, 7, 8, 20, 29]),
    ],
)
@given(model=models())
def test_deviance_matches_the_dense_formula(deviance, missing, model):
    data = np.c_[np.ones(PERIODS), np.random.default_rng(0).normal(size=(PERIODS, 2))]
    seen = ~np.isin(np.arange(PERIODS), missing)
    found = deviance(model, data[:, :, None], seen[:, None])
    assert found[0] == approx(dense_deviance(model, data, seen), rel=1e-7)


@given(st.lists(st.floats(-1.5, 1.5), min_size=1, max_size=4))
def test_partials_exist_just_for_stationary_models(ar):
    largest_root = np.abs(np.roots(np.r_[1, -np.array(ar)])).max(initial=0)
    partials = partials_of(np.array(ar))
    if partials is None:
        assert largest_root > 1 - 1e-4
    else:
        assert largest_root < 1
        assert Coefficients.from_partials(np.c_[partials], np.c_[partials]).ar[:, 0] == approx(ar)


def test_newton_solves_each_problem_and_leaves_fixed_entries():
    targets = np.array([1.0, -0.5, 2.0])

    def valley(points, problems):
        x, y = points.T
        return (x - targets[problems]) ** 2 + 10 * (y - x**2) ** 2

    free = np.array([[True, True], [True, True], [False, True]])
    points, _ = minimise(valley, np.full((3, 2), 0.5), free, tolerance=1e-12, steps=50)
    assert points == approx(np.array([[1, 1], [-0.5, 0.25], [0.5, 0.25]]), abs=1e-4)
