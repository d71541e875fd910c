"""Programs that follow a release's docs keep working, and its pickles open."""

import gzip
import inspect
import json
import pickle
import pickletools
import pkgutil
from functools import cache

import numpy as np
import pytest
from release import record

import mcnar_nb as mc
from mcnar_nb import storage


def unzipped(name):
    return gzip.decompress((record.HERE / name).read_bytes())


RECORDS = {number: json.loads(unzipped(f"record{number}.json.gz")) for number in (1, 2, 3)}
UNTREATED = ("effects", "overall", "leads", "counterfactual", "coef")


@pytest.fixture(scope="module", params=RECORDS)
def number(request):
    return request.param


@pytest.fixture(scope="module")
def recorded(number):
    return RECORDS[number]


def test_every_public_name_takes_its_old_arguments(recorded):
    public = {name: old for name, old in recorded["names"].items() if record.is_public(name)}
    assert len(public) > 30
    for name, old in public.items():
        now = record.parameters(pkgutil.resolve_name(name))
        if not old or name.endswith((".Fit", ".Fits", ".Completion")):  # no program calls these
            continue
        new = {argument: (kind, required) for argument, kind, required in now}
        for argument, kind, required in old:
            assert new.pop(argument) in [(kind, required), (kind, False)], (name, argument)
        assert not any(required for _, required in new.values()), name
        positional = [argument for argument, kind, _ in old if kind.startswith("POSITIONAL")]
        assert [argument for argument, _, _ in now][: len(positional)] == positional, name


def test_the_longer_names_that_the_docs_show_still_work():
    from mcnar_nb.experiments.tick import tick_pilot
    from mcnar_nb.paper.grouping import plan_blocks
    from mcnar_nb.paper.reference import solve_reference

    observed = np.arange(16).reshape(4, 4) < 15
    (block,) = plan_blocks(observed, ~observed)
    assert [part.tolist() for part in block] == [[0, 1, 2], [0, 1, 2], [3], [3]]
    assert solve_reference(np.ones((4, 4)), observed, 1e-3)[3, 3] == pytest.approx(1, abs=0.01)
    assert "seed" in inspect.signature(tick_pilot).parameters


def test_flags_columns_and_settings_remain(recorded):
    fit = record.simulated_fit()
    assert set(recorded["flags"]) <= set(record.flags())
    assert set(recorded["settings"]) <= set(fit.settings)
    tables = record.tables(fit) | record.later_tables(fit)
    for name, columns in recorded["columns"].items():
        assert set(columns) <= set(tables[name]), name


figures_of = cache(record.figures)  # both records are held against the same fits
pinned_fits = cache(record.pinned_fits)


def assert_same_figures(fit, expected, tables):
    "Of `compare` only the estimates: 0.1.0 gave the two-way rows a sandwich that is too narrow."
    found = figures_of(fit)
    for name in tables:
        rows = (
            np.arange(len(found[name])) != 1 if name == "leads" else ...
        )  # the second now has a refit of its own
        np.testing.assert_allclose(
            np.array(found[name])[rows], np.array(expected[name])[rows], rtol=1e-5, atol=1e-6, err_msg=name
        )
    np.testing.assert_allclose(fit.compare().estimate, np.array(expected["compare"])[:, 0], atol=1e-6)


@pytest.fixture(scope="module")
def stored(number):
    return pickle.loads(unzipped(f"format{number}.pickle.gz"))


@pytest.mark.usefixtures("report_plots")
def test_a_stored_fit_gives_its_own_estimates(number, stored, recorded, tmp_path):
    "Leads are refits, which later releases made by defaults that are gone."
    tables = [name for name in UNTREATED if name != "leads" or number == 1]
    assert_same_figures(stored["fit"], recorded["stored"], [*tables, "contrast"])
    assert "Average effect" in stored["fit"].summary()
    assert stored["fit"].report(tmp_path / "report.html").stat().st_size > 10_000


def test_a_stored_completion_gives_its_own_estimates(stored, recorded):
    completion = stored["completion"]
    np.testing.assert_allclose([completion.estimate, completion.std_error], recorded["completion"], atol=1e-8)
    assert "20 x 20" in repr(completion)


def test_a_given_model_with_one_projection_keeps_its_figures(recorded):
    for kind, fit in pinned_fits(covariates=()).items():
        assert_same_figures(fit, recorded["plain"][kind], [*UNTREATED, "contrast"])


def test_its_contrasts_keep_their_figures_with_covariates_too(recorded):
    "Its effects do not: 0.1.0 let the arms' outcomes into their slopes."
    for kind, fit in pinned_fits().items():
        assert_same_figures(fit, recorded["pinned"][kind], ["contrast"])


@pytest.mark.parametrize("name", ["plain", "clustered", "ranked"])
@pytest.mark.usefixtures("report_plots")
def test_a_stored_fit_that_extrapolated_trends_gives_its_own_tables(name, tmp_path):
    fit = pickle.loads(unzipped("format2.pickle.gz"))["drifting"][name]
    assert fit.balance().lean.any()
    for table, found in record.stored_tables(fit).items():
        np.testing.assert_allclose(found, RECORDS[2]["drifting"][name][table], atol=1e-6, err_msg=table)
    assert fit.report(tmp_path / "report.html").stat().st_size > 10_000


@pytest.mark.parametrize("name", RECORDS[3]["varied"])
def test_a_stored_fit_of_any_kind_gives_its_own_tables(name):
    fit = pickle.loads(unzipped("format3.pickle.gz"))["varied"][name]
    for table, found in record.varied_tables(fit).items():
        expected = np.array(RECORDS[3]["varied"][name][table])
        if name == "log":  # the way back from logarithms was biased, and is taken anew
            assert np.abs((found - expected)[:, 0] / expected[:, 1]).max() < 0.25
        else:
            np.testing.assert_allclose(found, expected, atol=1e-6, err_msg=table)
    assert "Average effect" in (fit["y"] if name == "outcomes" else fit).summary()


def texts_in(stored):
    return {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}


def test_a_result_of_any_format_is_stored_again_as_a_record(stored):
    fits = [stored["fit"], *stored.get("drifting", {}).values(), *stored.get("varied", {}).values()]
    again = pickle.dumps([stored["completion"], *fits])
    assert {text for text in texts_in(again) if "mcnar_nb" in text} == {"mcnar_nb.storage"}
    completion, *loaded = pickle.loads(again)
    np.testing.assert_array_equal(completion.std_error, stored["completion"].std_error)
    for old, new in zip(fits, loaded, strict=True):
        assert new.effects("time").equals(old.effects("time"))
    assert loaded[0].contrast(2, 1).equals(fits[0].contrast(2, 1))


@pytest.mark.parametrize("method", ["auto", "cy", "sdid", "twfe"])
def test_a_new_fit_is_stored_whole_without_a_class_of_ours(method):
    data = (
        record.drifting_panel()
        .eval("sales = exp(y / 10)")
        .eval("kind = unit % 3")
        .eval("x = sin(unit * time)")
    )
    roles = {"treatment": "d", "unit": "unit", "time": "time", "cluster": "region", "covariates": ["x"]}
    if method == "sdid":
        data = data[data.groupby("unit").time.transform("size") == 24]
    fits = mc.fit(data, outcome=["sales"], method=method, **roles)
    stored = pickle.dumps(fits)
    assert {text for text in texts_in(stored) if "mcnar_nb" in text} == {"mcnar_nb.storage"}
    loaded = pickle.loads(stored)["sales"]
    assert loaded.effects("kind").equals(fits["sales"].effects("kind"))
    assert loaded.settings == fits["sales"].settings


def test_a_record_of_a_later_release_is_refused_by_name():
    with pytest.raises(mc.PanelError, match="later release"):
        storage.load({"format": storage.FORMAT + 1, "result": None})
