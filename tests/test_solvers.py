"""The fast solver against the reference, on simulated matrices chosen to be awkward."""

import numpy as np
import pytest

from mcnar_nb import PanelWarning
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.completion.solving import minimise, solve_fast
from mcnar_nb.paper.debiasing import solve_literally

pytestmark = pytest.mark.filterwarnings("error")


def repeated(rng):
    left, right = np.linalg.qr(rng.normal(size=(30, 6)))[0], np.linalg.qr(rng.normal(size=(12, 6)))[0]
    history = (left * [40, 40, 40, 15, 15, 2]) @ right.T
    return np.column_stack([history, left @ rng.normal(0, 6, (6, 3)) + rng.normal(size=(30, 3))])


def orthogonal_column(rng):
    outcome = np.zeros((20, 9))
    outcome[:8, :6] = simulate_low_rank(8, 6, 2, rng)[0] * 5
    outcome[8:, 6:] = rng.normal(0, 4, (12, 3))
    return outcome


# name: (matrix, penalty, rank)
CASES = {
    "tall": (lambda rng: simulate_low_rank(80, 12, 2, rng)[0], 12, 2),
    "wide": (lambda rng: simulate_low_rank(12, 80, 2, rng)[0], 12, 2),
    "weak signal": (lambda rng: simulate_low_rank(40, 40, 2, rng, sigma=4)[0], 50, 2),
    "rank too high": (lambda rng: simulate_low_rank(40, 25, 1, rng)[0], 12, 5),
    "rank too low": (lambda rng: simulate_low_rank(40, 25, 5, rng)[0], 12, 1),
    "no noise": (lambda rng: simulate_low_rank(30, 20, 2, rng, sigma=0)[0], 0.01, 2),
    "no noise, rank too high": (lambda rng: simulate_low_rank(30, 20, 2, rng, sigma=0)[0], 0.01, 4),
    "repeated singular values": (repeated, 5, 5),
    "large level": (lambda rng: 1e6 + simulate_low_rank(30, 20, 2, rng)[0], 11, 3),
    "small penalty": (lambda rng: simulate_low_rank(25, 15, 2, rng)[0], 0.3, 2),
    "penalty above everything": (lambda rng: simulate_low_rank(25, 15, 2, rng)[0], 1e4, 2),
    "random walks": (lambda rng: rng.normal(size=(30, 20)).cumsum(axis=1), 4, 3),
    "one pre-period": (lambda rng: simulate_low_rank(30, 4, 1, rng)[0], 3, 1),
    "column orthogonal to the history": (orthogonal_column, 3, 2),
    "tiny units": (lambda rng: 1e-12 * simulate_low_rank(30, 20, 2, rng)[0], 1e-11, 2),
}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("case", CASES)
def test_fast_matches_reference(case, seed):
    make, penalty, rank = CASES[case]
    rng = np.random.default_rng(seed)
    outcome, size = make(rng), 1 + seed
    problem = outcome[:, :-3], outcome[:-size, -3:], np.full((size, 3), outcome.mean()), penalty, rank
    fast, slow = solve_fast(*problem), solve_literally(*problem)
    tolerance = 1e-7 * np.abs(outcome).max()
    assert np.abs(fast.missing - slow.missing).max() < tolerance
    projected = [np.einsum("tkg,tk->tg", s.left, s.scores) for s in (fast, slow)]
    assert np.abs(projected[0] - projected[1]).max() < tolerance


def test_large_level_keeps_the_digits_of_the_noise():
    outcome = 1e6 + simulate_low_rank(30, 20, 2, np.random.default_rng(0))[0]
    problem = outcome[:, :-3], outcome[:-4, -3:], np.full((4, 3), 1e6), 11, 3
    assert np.abs(solve_fast(*problem).missing - solve_literally(*problem).missing).max() < 1e-3


def test_warns_when_stopped_early():
    with pytest.warns(PanelWarning, match="did not converge"):
        minimise(lambda x: np.tanh(x - 30), lambda v: v, (1, 1), 1e-10, max_steps=2)
