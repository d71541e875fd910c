"""Simulated designs with no effect, on which the default call must hold its level and stay narrow."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from test_default import fit

pytestmark = pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
DRAWS = 30
MOST_MISSES = binom.ppf(0.999, DRAWS, 0.05)
TREATED = np.arange(40) < 8


def markets(rng, path):
    "The largest are treated, and all move by the same percentages."
    sizes = np.sort(rng.lognormal(3, 0.6, 40))[::-1]
    return np.outer(sizes, path) * rng.normal(1, 0.03, (40, len(path)))


def recession(rng):
    return markets(rng, np.repeat([1, 0.7], [15, 5])), 15


def holiday(rng):
    return markets(rng, np.repeat([1, 1.4], [27, 3])), 26


def signed_factor(rng):
    "The factor first moves at adoption, and no logarithm applies."
    factor = np.outer(rng.normal(1.5 * TREATED), np.repeat([20, 14], [15, 5]))
    return rng.normal(factor + rng.normal(size=20)), 15


def growth(rng):
    rates = rng.normal(0.04 + 0.04 * TREATED, 0.02)
    return rng.lognormal(rng.normal(3, 0.5, (40, 1)) + np.outer(rates, np.arange(24)), 0.03), 16


def additive(rng):
    return rng.normal(rng.normal(5 * TREATED, 3)[:, None] + rng.normal(size=20)), 15


def spike(rng):
    y, start = additive(rng)
    y[0, start - 1] += 50
    return y, start


def noisy_treated(rng):
    y, start = additive(rng)
    return rng.normal(y, 7 * TREATED[:, None]), start


def effects(design, draws=DRAWS, **options):
    panels = (design(np.random.default_rng(seed)) for seed in range(draws))
    return pd.concat(fit(y, np.where(TREATED, start, y.shape[1]), **options).effects() for y, start in panels)


def rmse(rows):
    return np.sqrt(np.mean(rows.estimate**2))


@pytest.mark.parametrize(
    "design", [recession, holiday, signed_factor, growth, additive, spike, noisy_treated]
)
def test_the_interval_holds_and_is_no_wider_than_it_need_be(design):
    rows = effects(design)
    assert (rows.p_value < 0.05).sum() <= MOST_MISSES and rows.std_error.mean() < 1.5 * rmse(rows)
    if design in (recession, holiday, signed_factor):
        assert rmse(rows) < 1.3 * rmse(effects(design, method="cy"))


def test_the_level_alone_mends_a_recession():
    rows = effects(recession, transform="none")
    assert (rows.p_value < 0.05).sum() <= MOST_MISSES and rmse(rows) < 0.5  # without the level it is 9


def test_the_level_serves_staggered_adoption_with_gaps_and_clusters():
    estimates, misses = [], 0
    for rng in map(np.random.default_rng, range(DRAWS)):
        y = signed_factor(rng)[0]
        y[rng.random(y.shape) < 0.1] = np.nan
        row = fit(y, np.where(TREATED, 12 + np.arange(40) % 4, 20), np.arange(40) // 2).effects().iloc[0]
        estimates.append(row.estimate)
        misses += row.p_value < 0.05
    assert misses <= MOST_MISSES and np.sqrt(np.mean(np.square(estimates))) < 0.5


def test_a_stray_value_is_named_and_cannot_move_the_estimate():
    y, start = additive(np.random.default_rng(0))
    starts = np.where(TREATED, start, 20)
    clean = fit(y, starts).effects().iloc[0]
    y[0, start - 1] += 5000
    with pytest.warns(match="out of line.*0 in 14"):
        stray = fit(y, starts).effects().iloc[0]
    assert abs(stray.estimate - clean.estimate) < clean.std_error / 4


def test_a_stray_value_under_treatment_is_named_by_the_contrast_that_moves_it():
    y = np.random.default_rng(0).normal(size=(40, 20))
    y[0, 17] += 5000
    result = fit(y, np.repeat([15, 20], 20))
    with pytest.warns(match="out of line.*0 in 17"):
        result.contrast(1, 0)


@pytest.mark.parametrize("method", ["auto", "cy"])
def test_the_way_back_from_logarithms_is_unbiased_on_a_short_panel(method):
    "With noise of 0.5 and four untreated periods, adding the estimate's variance would be 6% off."
    rng, starts = np.random.default_rng(0), np.repeat([4, 6], 4000)
    y = rng.lognormal(rng.normal(3, 0.3, (8000, 1)), 0.5, (8000, 6))
    row = fit(y, starts, transform="log", method=method).effects(scale="percent").iloc[0]
    assert abs(row.estimate) < 3  # three times what sampling gives


def test_a_noisy_treated_group_among_many_quiet_donors_gets_its_own_noise():
    rng, starts = np.random.default_rng(0), np.repeat([15, 20], [60, 240])
    y = rng.normal(0, np.where(starts < 20, 7, 1)[:, None], (300, 20))
    own = fit(y, starts).uncertainty().set_index("source").variance["treated units' noise"]
    assert 0.8 < own**0.5 / (7 * np.sqrt((1 / 5 + 1 / 15) / 60)) < 1.3  # coverage from 88% to 99%
