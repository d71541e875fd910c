"""`complete` on simulated matrices."""

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank

pytestmark = pytest.mark.filterwarnings("error")


def test_agrees_with_fit_and_keeps_labels(staggered):
    wide = (
        staggered.data.pivot(index="unit", columns="time", values="y").mask(staggered.arm > 0).add_prefix("p")
    )
    result, cells = mc.complete(wide), mc.fit(staggered.data, **staggered.columns).counterfactual()
    assert result.estimate.index.equals(wide.index) and result.std_error.columns.equals(wide.columns)
    np.testing.assert_allclose(result.estimate.to_numpy()[staggered.arm > 0], cells.estimate)
    np.testing.assert_allclose(result.std_error.to_numpy()[staggered.arm > 0], cells.std_error)
    assert result.estimate.notna().all(axis=None) and (result.std_error > 0).all(axis=None)


def test_order_of_rows_and_columns(staggered):
    y, rng = (
        np.where(staggered.arm > 0, np.nan, staggered.data.y.to_numpy().reshape(40, 40)),
        np.random.default_rng(0),
    )
    y[39], order = y[38], np.ix_(rng.permutation(40), np.arange(40))
    options = {"rank": 2, "fixed_effects": "none", "group_size": 2}
    np.testing.assert_allclose(
        mc.complete(y[order], **options).estimate, mc.complete(y, **options).estimate[order], atol=1e-6
    )
    both = np.ix_(rng.permutation(40), rng.permutation(40))
    options["group_size"] = 1
    np.testing.assert_allclose(
        mc.complete(y[both], **options).estimate, mc.complete(y, **options).estimate[both], atol=1e-4
    )


@pytest.mark.parametrize("share", [0, 0.0005, 0.1, 0.6])
@pytest.mark.parametrize("debias", ["full", "paper"])
def test_scattered_holes(share, debias):
    rng = np.random.default_rng(0)
    y, mean = simulate_low_rank(150, 100, 2, rng)
    result = mc.complete(np.where(rng.random(y.shape) < share, np.nan, y), debias=debias)
    best = np.sqrt(2 * (150 + 100) / (y.size * (1 - share)))  # parameters over observations
    error = result.estimate - mean
    assert result.rank == 2 and error.std() < (1.2 if debias == "full" else 2) * best
    assert debias == "paper" or 0.92 < np.mean(np.abs(error) < 1.96 * result.std_error) < 0.98


def test_an_empty_row_stays_empty():
    y = simulate_low_rank(30, 20, 1, np.random.default_rng(0))[0]
    y[4], y[-3:, -3:] = np.nan, np.nan
    with pytest.warns(mc.PanelWarning, match="20 entries"):
        result = mc.complete(y)
    assert set(result.dropped.unit) == {4} and np.isnan(result.estimate).sum() == 20


@pytest.mark.parametrize(
    "matrix, message",
    [
        (np.ones(5), "shape"),
        (np.full((4, 4), np.nan), "too few"),
        ([[1, 2], [3, np.inf]], "row 1, column 1"),
        ([["a", "b"], ["c", "d"]], "real numbers"),
        (pd.DataFrame({"name": ["a", "b"], "1990": [1, 2]}), "'name'"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(mc.PanelError, match=message):
        mc.complete(matrix)
