"""`complete` on simulated matrices, and on real ones with simulated holes."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.cli.commands import main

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


def hidden(frame, share=0.15, seed=0):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


@pytest.mark.parametrize("method", ["auto", "cy", "paper"])
@pytest.mark.parametrize("labelled", [True, False])
def test_neither_a_columns_units_nor_its_place_changes_the_answer(method, labelled):
    wines = mc.datasets.wine()
    holed, rng = hidden(wines), np.random.default_rng(1)
    units, order = 10.0 ** rng.integers(-4, 4, 13), rng.permutation(13)
    first, second = (
        mc.complete(each if labelled else each.to_numpy(), method=method)
        for each in (holed, (holed * units).iloc[:, order])
    )
    assert not first.settings["ordered"] and not second.settings["ordered"]
    for name in ("estimate", "std_error"):
        expected = (np.asarray(getattr(first, name)) * units)[:, order]
        np.testing.assert_allclose(getattr(second, name), expected, rtol=1e-5)
    errors = ((np.asarray(first.estimate) - wines) / wines.std()).to_numpy()[holed.isna()]
    assert np.sqrt(np.mean(errors**2)) < (0.85 if method == "auto" else 1.1)  # a column's mean has 1


def test_positive_quantities_stay_positive_and_observed_entries_stay_as_given():
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(0, 1.5, (300, 1)) * rng.lognormal(0, 0.5, (300, 6)) * 10.0 ** np.arange(6)
    holed = hidden(pd.DataFrame(sizes, columns=list("abcdef")))
    result = mc.complete(holed)
    assert result.estimate.min(axis=None) >= 0 and result.intervals().conf_low.min() >= 0
    pd.testing.assert_frame_equal(result.filled.where(holed.notna()), holed, check_exact=True)


@pytest.mark.parametrize("ordered", [True, False])
def test_intervals_hold_the_values_or_the_means(ordered):
    y, mean = simulate_low_rank(200, 60, 2, np.random.default_rng(0))
    holes = np.outer(np.arange(200) < 80, np.arange(60) >= 40)
    result = pickle.loads(pickle.dumps(mc.complete(np.where(holes, np.nan, y), ordered=ordered)))
    for of, truth in [("value", y[holes]), ("mean", mean[holes])]:
        table = result.intervals(0.9, of=of)
        assert 0.85 < np.mean((table.conf_low < truth) & (truth < table.conf_high)) < 0.95
    np.testing.assert_allclose(table.std_error, result.std_error[holes])


def test_years_are_read_in_time_order():
    sales = hidden(mc.datasets.prop99().pivot(index="state", columns="year", values="packs_per_capita"))
    shuffled = sales.sample(frac=1, axis=1, random_state=0)
    result = mc.complete(shuffled)
    assert result.settings["ordered"] and result.settings["solver"] is None
    pd.testing.assert_frame_equal(result.estimate, mc.complete(sales).estimate[shuffled.columns])


@pytest.mark.parametrize("ordered", [True, False])
def test_two_parts_that_share_no_row_or_column_are_not_joined(ordered):
    y = simulate_low_rank(40, 12, 1, np.random.default_rng(0))[0]
    y[:20, 6:] = y[20:, :6] = np.nan
    with pytest.warns(mc.PanelWarning, match="240 entries"):
        result = mc.complete(y, ordered=ordered)
    assert result.dropped.reason.str.contains("no chain").all() and "240 of those" in result.summary()


@pytest.mark.parametrize("method", ["paper", "cy"])
def test_groups_of_ones_own(staggered, method):
    y = np.where(staggered.arm > 0, np.nan, staggered.data.y.to_numpy().reshape(40, 40))
    options = {"method": method, "rank": 2, "fixed_effects": "none", "ordered": True}
    for groups, size in [(range(40), 1), (["all"] * 40, 8)]:
        own = mc.complete(y, groups=groups, **options)
        np.testing.assert_allclose(own.estimate, mc.complete(y, group_size=size, **options).estimate)
        assert own.settings["group_size"] == size and own.settings["solver"] == "fast"
    data = staggered.data.assign(pair=staggered.data.unit // 2)
    fitted = mc.fit(data, **staggered.columns, method=method, rank=2, fixed_effects="none", groups="pair")
    pairs = mc.complete(y, groups=np.arange(40) // 2, **options).estimate[staggered.arm > 0]
    np.testing.assert_allclose(fitted.counterfactual().estimate, pairs)
    pd.testing.assert_frame_equal(mc.fit(data, **fitted.settings).effects(), fitted.effects())


@pytest.mark.parametrize(
    "options, message",
    [
        ({"groups": [1, 2]}, "each of the 178 rows"),
        ({"groups": {500: "a"}}, "names 500"),
        ({"groups": range(178), "method": "auto"}, "takes no groups"),
        ({"groups": range(178), "method": "bn"}, "takes no groups"),
        ({"ordered": "yes"}, "True, False or None"),
        ({"se": "iid"}, "ordered=True"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mc.PanelError, match=message):
        mc.complete(hidden(mc.datasets.wine()), **options)


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("form", [np.array, pd.DataFrame])
def test_a_code_is_refused_until_it_is_called_missing_or_real(ordered, form):
    rng = np.random.default_rng(0)
    values = simulate_low_rank(40, 12, 2, rng)[0]
    holes = rng.random(values.shape) < 0.1
    coded = form(np.where(holes, -9999, values))
    with pytest.raises(mc.PanelError, match=r"missing=\[-9999\].*real=\[-9999\]"):
        mc.complete(coded, ordered=ordered)
    clean = mc.complete(np.where(holes, np.nan, values), ordered=ordered)
    assert np.allclose(mc.complete(coded, ordered=ordered, missing=-9999).filled, clean.filled)
    assert np.array_equal(
        mc.complete(coded, ordered=ordered, real=[-9999]).filled, np.where(holes, -9999, values)
    )


def test_the_command_writes_the_filled_matrix_and_its_intervals(tmp_path, capsys):
    holed = hidden(mc.datasets.wine()).set_axis([f"w{k}" for k in range(178)]).rename_axis("wine")
    holed.assign(note="kept").to_csv(source := tmp_path / "wines.csv")
    files = ["--out", str(tmp_path / "filled.csv"), "--intervals", str(tmp_path / "intervals.csv")]
    assert main(["complete", str(source), "--keep", "note", *files]) == 0
    assert "different measurements" in capsys.readouterr().out
    result = mc.complete(holed)
    written = pd.read_csv(tmp_path / "filled.csv", index_col="wine")
    pd.testing.assert_frame_equal(written, result.filled.assign(note="kept"))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "intervals.csv"), result.intervals())
    assert main(["complete", str(source), "--keep", "note", "--out", str(source)]) == 2


def test_the_command_takes_a_column_with_no_name_for_the_rows_labels(tmp_path, capsys):
    hidden(mc.datasets.wine()).to_csv(source := tmp_path / "wines.csv")
    assert main(["complete", str(source)]) == 0
    assert "178 rows and 13 columns" in capsys.readouterr().out
