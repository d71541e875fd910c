"""Differences between effects, groups by a column, several outcomes, and a matrix's block means."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from designs.between import selected_panel
from designs.hard import held

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.experiments.simulate import as_simulation, fitted

COLUMNS = {"outcome": "y", "treatment": "treatment", "unit": "unit", "time": "time"}
SIZES = ["small", "medium", "large"]
MEASURES = ["estimate", "std_error", "conf_low", "conf_high", "n_cells", "p_value"]


def refuses(text):
    return pytest.raises(mc.PanelError, match=text)


@pytest.fixture(scope="module")
def data():
    """A simulated panel under selection, with gaps, whose effect is 0, 1 and 2 by size."""
    rng = np.random.default_rng(0)
    mean, arm = selected_panel("factors", "100 x 40", 0, rng)
    rank = np.indices(arm.shape)[0] % 3
    table = as_simulation(mean + rng.normal(size=arm.shape) + rank * arm, arm, mean[None]).data
    table["rank"] = table.unit % 3
    table["size"] = pd.Categorical.from_codes(table["rank"], SIZES, ordered=True)
    table["era"] = pd.Categorical.from_codes(1 * (table.time >= 35), ["soon", "late"], ordered=True)
    table["other"] = table.y - table["rank"] * table.treatment + rng.normal(size=len(table))
    return table.assign(town="t" + (table.unit // 4).astype(str)).sample(frac=0.97, random_state=0)


@pytest.fixture(scope="module")
def fit(data):
    return mc.fit(data, **COLUMNS)


def test_a_column_groups_as_a_mapping_does_and_keeps_its_order(data, fit):
    table = fit.effects("size")
    mapped = fit.effects(data.groupby("unit")["size"].first())
    assert table["size"].tolist() == mapped.unit.tolist() == SIZES and table["size"].cat.ordered
    pd.testing.assert_frame_equal(table[MEASURES], mapped[MEASURES])
    assert (abs(table.estimate - [0, 1, 2]) < 3 * table.std_error).all()
    assert pickle.loads(pickle.dumps(fit)).effects("size").equals(table)
    assert [tick.get_text() for tick in fit.plot("effects", by="size").get_xticklabels()] == SIZES


def test_a_column_of_periods_has_running_sums(fit):
    eras, running = fit.effects("era"), fit.effects("era", cumulative=True)
    assert eras.era.tolist() == ["soon", "late"]
    np.testing.assert_allclose(running.estimate, eras.estimate.cumsum())
    with refuses("groups periods in order"):
        fit.effects("size", cumulative=True)


@pytest.mark.parametrize("source", ["polars", "file", "index"])
def test_any_source_keeps_its_columns(data, fit, source, tmp_path):
    table = data.assign(number=data.unit // 3)
    table.to_csv(tmp_path / "panel.csv", index=False)
    given = {
        "polars": pl.from_pandas(table),
        "file": tmp_path / "panel.csv",
        "index": table.set_index("town"),
    }
    other = mc.fit(given[source], **COLUMNS)
    pd.testing.assert_frame_equal(other.effects("town"), fit.effects("town"))
    assert other.effects("number").number.tolist() == list(range(12))


def test_bad_columns(data, fit):
    with refuses("'twon' is not known.*Did you mean 'town'"):
        fit.effects("twon")
    with refuses("column 'estimate' of its own"):
        fit.effects("estimate")
    patchy = mc.fit(data.assign(rank=data["rank"].mask(data.unit == 0)), **COLUMNS)
    with pytest.warns(mc.PanelWarning, match="'rank' is empty in .* of 0;"):
        patchy.effects("rank")
    with refuses("'rank' is empty for 0"):
        patchy.slope("rank")
    with refuses("same in every selected cell"):
        fit.slope("treatment")
    with refuses("must be numeric"):
        fit.slope("town")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"se": "cluster"},
        {"se": "iid"},
        {"cluster": "town"},
        {"method": "cy"},
        {"method": "cy", "se": "cluster"},
        {"method": "cs"},
    ],
    ids=str,
)
def test_the_covariance_gives_the_variance_of_a_mean_of_rows(data, options):
    fit = mc.fit(data, **COLUMNS, **options)
    rows, covariance = fit.effects("time"), fit.covariance("time")
    shares = rows.n_cells.to_numpy() / rows.n_cells.sum()
    assert covariance.index.tolist() == covariance.columns.tolist() == rows.time.tolist()
    np.testing.assert_allclose(np.diag(covariance), rows.std_error**2)
    # With clusters it is rougher: each row's variance is floored, or measured about its own mean.
    tolerance = 0.1 if rows.attrs["se"] == "cluster" or "cluster" in options else 1e-3
    assert np.sqrt(shares @ covariance @ shares) == pytest.approx(fit.effects().std_error[0], rel=tolerance)


def test_a_difference_pools_rows_and_takes_tuples(fit):
    pooled = fit.difference("time", list(range(35, 40)), list(range(30, 35)))
    pd.testing.assert_frame_equal(pooled, fit.difference("era", "late", "soon"))
    assert list(pooled) == MEASURES
    rows = fit.effects(["size", "era"]).estimate
    assert fit.difference(["size", "era"], ("large", "late"), ("small", "soon")).estimate[0] == pytest.approx(
        rows[5] - rows[0]
    )
    for asked, fault in [
        (("size", "huge", "small"), "The rows are 'small'"),
        (("size", "small", "small"), "share a row"),
        ((None, 1, 2), "needs `by`"),
    ]:
        with refuses(fault):
            fit.difference(*asked)


def test_tests_find_what_was_planted(fit):
    assert fit.heterogeneity("size").p_value[0] < 0.001
    slope = fit.slope("rank")
    assert abs(slope.estimate[0] - 1) < 3 * slope.std_error[0]
    # The line explains all the effects' spread, so the population adds little.
    assert fit.slope("rank", se="cluster").std_error[0] < 1.5 * slope.std_error[0]
    with refuses("needs 2 to"):
        fit.heterogeneity("arm")


def test_a_two_way_fit_has_nothing_to_compare(data):
    fit = mc.fit(data, **COLUMNS, method="twfe")
    for ask in (
        lambda: fit.heterogeneity("size"),
        lambda: fit.difference("era", "late", "soon"),
        lambda: fit.slope("rank"),
    ):
        with refuses("one and the same|one effect"):
            ask()


def test_subgroups_with_trends_of_their_own_keep_their_effects():
    """The high half trends up and has an effect lower by 1, which shrunken counterfactuals would hide."""
    errors, covered = [], []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        high = np.indices((300, 12))[0] % 2
        mean, arm = selected_panel("trend", "300 x 12", 1.5 * (high[:, 0] - 0.5), rng)
        fit = fitted(mean + rng.normal(size=arm.shape) - high * arm, arm, {"high": high})
        gap, cells = fit.difference("high", 1, 0), fit.effects("cell")
        errors.append([gap.estimate[0] + 1, cells.groupby(cells.unit % 2).estimate.mean().diff()[1] + 1])
        covered.append(held(gap, -1))
        assert gap.attrs["subgroups_differ"] and fit.slope("high").estimate[0] == pytest.approx(
            gap.estimate[0]
        )
    adjusted, plain = np.mean(errors, axis=0)
    assert plain > 0.5 and abs(adjusted) < plain / 3
    assert sum(covered) >= 25  # fewer has a chance of 0.3% at 95%


def test_several_outcomes(data, fit):
    fits = mc.fit(data, **COLUMNS | {"outcome": ["y", "other"]})
    table = fits.effects()
    assert table.outcome.tolist() == ["y", "other"] and fits["y"].effects().equals(fit.effects())
    np.testing.assert_allclose(table.p_adjusted, table.p_value * [2, 1])
    band = fits.effects("size", band="uniform")
    assert ((band.p_adjusted < 0.05) == (band.conf_low * band.conf_high > 0)).all()
    gap = fits.difference("outcome", "y", "other")
    assert gap.estimate[0] == pytest.approx(table.estimate[0] - table.estimate[1])
    assert gap.std_error[0] < np.hypot(*table.std_error) and abs(gap.estimate[0] - 1) < 3 * gap.std_error[0]
    assert pickle.loads(pickle.dumps(fits)).effects().equals(table) and "| y | other |" in mc.table(fits)
    with pytest.raises(AttributeError, match="Pick one outcome"):
        fits.plot()
    for outcomes in ([], ["y", "y"]):
        with refuses("must name each once"):
            mc.fit(data, **COLUMNS | {"outcome": outcomes})


def test_the_command_line_asks_the_same(data, tmp_path, capsys):
    data.to_csv(path := tmp_path / "panel.csv", index=False)
    fit = mc.fit(path, **COLUMNS)
    command = [
        "fit",
        str(path),
        *"--treatment treatment --unit unit --time time --format json --outcome y".split(),
    ]
    for flags, table in {
        "--by rank --difference 2 0": fit.difference("rank", 2, 0),
        "--slope rank": fit.slope("rank"),
        "--by size --show heterogeneity": fit.heterogeneity("size"),
        "other": mc.fit(path, **COLUMNS | {"outcome": ["y", "other"]}).effects(),
    }.items():
        assert main(command + flags.split()) == 0
        assert [row["p_value"] for row in json.loads(capsys.readouterr().out)["rows"]] == pytest.approx(
            table.p_value.tolist()
        )
    for flags in [
        "--by size --show covariance",
        "--show methods --format text",
        "other --difference y other",
        "--show compare --placebos 1",
    ]:
        assert main(command + flags.split()) == 0
    for flags in [
        "--show covariance",
        "--slope rank --show donors",
        "other --show donors",
        "--difference 1 2",
    ]:
        assert main(command + flags.split()) == 2


def test_a_covariate_that_only_the_treatment_has_is_refused(data):
    with refuses(r"'dose' is zero in every untreated cell.*slope\('dose'\)"):
        mc.fit(data.eval("dose = treatment * (1 + rank)"), **COLUMNS, covariates=["dose"])


def test_a_negative_count_is_remarked():
    rng = np.random.default_rng(0)
    arm = np.outer(np.arange(30) < 5, np.arange(12) >= 8)
    counts = rng.poisson(np.outer(np.where(arm[:, -1], 3, 40), np.linspace(1, 0.2, 12)))
    with pytest.warns(mc.PanelWarning, match="never negative, but its counterfactual is in .* of 20"):
        fitted(counts, arm, rank=0, fixed_effects="two-way")


def test_a_completion_gives_its_factors_and_block_means():
    rng = np.random.default_rng(0)
    mean = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 30))
    frame = pd.DataFrame(
        mean + rng.normal(0, 0.1, mean.shape), [f"u{k:02}" for k in range(40)], range(1990, 2020)
    )
    frame.iloc[30:, 20:] = np.nan
    result = pickle.loads(pickle.dumps(mc.complete(frame, method="paper", rank=2)))
    assert np.sqrt(np.mean((result.loadings @ result.factors.T - mean) ** 2)) < 0.1 / 2  # half the noise
    np.testing.assert_allclose(result.factors.T @ result.factors / 30, np.eye(2), atol=1e-8)
    one = result.mean("u35", 2015)
    assert (one.estimate[0], one.std_error[0]) == pytest.approx(
        (result.estimate[2015]["u35"], result.std_error[2015]["u35"])
    )
    assert result.mean(slice("u30", None), slice(2010, 2014)).n_cells[0] == 50
    with refuses("`rows` must pick"):
        result.mean("nobody")
