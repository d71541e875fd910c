"""Programs and pickles written for any release keep working."""

import gzip
import json
import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from release import record

from mcnar_nb.compat import MOVED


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


@pytest.mark.parametrize("release", [1, 2])
def test_every_name_takes_its_old_arguments(release):
    recorded = RECORDS[release]
    now = record.names(f"mcnar_nb.{path}" for path in MOVED)
    assert len(recorded["names"]) > 300 and not recorded["names"].keys() - now.keys()
    for name, old in recorded["names"].items():
        new = {argument: (kind, required) for argument, kind, required in now[name]}
        for argument, kind, required in old:
            assert new.pop(argument) in [(kind, required), (kind, False)], (name, argument)
        assert not any(required for _, required in new.values()), name
        positional = [argument for argument, kind, _ in old if kind.startswith("POSITIONAL")]
        assert [argument for argument, _, _ in now[name]][: len(positional)] == positional, name


@pytest.mark.parametrize(
    "program",
    [
        "import mcnar_nb.completion.fast as old; old.solve_fast, old.Bordered",
        "from mcnar_nb.completion import grouping; grouping.cut",
        "from mcnar_nb.inference.bands import *; p_values, carriers, Batch",
        "import mcnar_nb as mc; assert mc.causal.fit.Fit is mc.Fit and mc.present.cli.main",
    ],
)
def test_an_old_path_may_be_a_programs_first_import(program):
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_old_path_has_no_name_that_it_never_had():
    with pytest.raises(ImportError):
        from mcnar_nb.completion.fast import no_such_name  # noqa: F401


def test_the_names_that_lost_their_use_still_work():
    from mcnar_nb.causal.placebos import largest_cohort
    from mcnar_nb.causal.queries import make_query
    from mcnar_nb.causal.tables import Estimates, completed_covariates, measure_effects, tabulate

    model = record.simulated_fit(rank=2).model
    query = make_query(model.panel, *np.nonzero(model.panel.arm > 0), "time")
    source = model.source(0, query.unit, query.period)
    expected = model.covariates_under(0)(query.unit, query.period)
    np.testing.assert_allclose(completed_covariates(model, query, [source]), expected)
    assert all(forecast.placebos for forecast in largest_cohort(model))
    found = measure_effects(model, query)
    by_hand = Estimates(*list(vars(found).values())[:8])  # the released fields
    assert tabulate(by_hand, band="uniform").equals(tabulate(found, band="uniform"))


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
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5, atol=1e-6, err_msg=name)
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
