"""The tools behind the pages of evidence, and those that make a page."""

import numpy as np
import pages
import pandas as pd
import pytest
import selection
from designs.between import selected_panel
from stored import expect, rmse_of


def test_the_selected_designs_have_the_gaps_that_they_claim():
    rng = np.random.default_rng(0)
    means = selection.draw(selection.Design("trend", (4000, 10, 6, 2000)), rng).means[0]
    gap = means[2000:].mean(axis=0) - means[:2000].mean(axis=0)
    assert np.allclose(gap, 1 + np.linspace(-1, 1, 10), atol=0.15)  # over three standard errors
    mean, arm = selected_panel("trend", "300 x 12", 0, rng)
    growth, treated = (mean[:, -1] - mean[:, 0]) / 2, arm[:, -1] > 0
    assert abs(growth[treated].mean() - growth[~treated].mean() - 1) < 3 * np.sqrt(1 / 120 + 1 / 180)


def test_the_stated_monte_carlo_errors_are_the_real_spread():
    rng = np.random.default_rng(0)
    first = rng.standard_normal((400, 1000))
    second = first + 0.3 * rng.standard_normal(first.shape)
    for figures in np.array([*map(rmse_of, first)]), np.array([*map(rmse_of, second, first)]):
        assert abs(figures[:, 1].mean() / figures[:, 0].std() - 1) < 0.12  # the spread is known to 3.5%


@pytest.mark.parametrize("bound, message", [(96, "New misses: {'plain'}"), (80, "Mended: {'hard'}")])
def test_a_page_fails_on_a_new_miss_and_on_a_mended_one(bound, message):
    coverage = pd.Series({"plain": 95, "hard": 88})
    expect(coverage >= 92, ["hard"])
    with pytest.raises(AssertionError, match=message):
        expect(coverage >= bound, ["hard"])


def test_citations_equations_and_names_become_quartos():
    assert (
        pages.cited("As in [Xu (2017)](../reference/03_bibliography.ipynb#xu-2017).") == "As in @{xu-2017}."
    )
    text = r"$$x = 1 \tag{1}$$ By (1), AR(1) has $f (1)$; see (2)."
    assert pages.cross_referenced(text, 1) == "$$x = 1$$ {#eq-1} By ([-@eq-1]), AR(1) has $f (1)$; see (2)."
    assert pages.defined_names("import os\nA, B = 1, 2\ndef f(): ...") == ["A, B", "f"]
