"""Programs and pickles written for version 0.1.0 keep working."""

import gzip
import json
import pickle

import numpy as np
import pytest
from release import record

RECORD = json.loads(gzip.decompress((record.HERE / "record.json.gz").read_bytes()))
UNTREATED = ("effects", "overall", "leads", "counterfactual", "coef")


def test_every_name_takes_its_old_arguments():
    now = record.names()
    assert len(RECORD["names"]) > 300 and not RECORD["names"].keys() - now.keys()
    for name, old in RECORD["names"].items():
        new = {argument: (kind, required) for argument, kind, required in now[name]}
        for argument, kind, required in old:
            assert new.pop(argument) in [(kind, required), (kind, False)], (name, argument)
        assert not any(required for _, required in new.values()), name
        positional = [argument for argument, kind, _ in old if kind.startswith("POSITIONAL")]
        assert [argument for argument, _, _ in now[name]][: len(positional)] == positional, name


def test_flags_columns_and_settings_remain():
    fit = record.simulated_fit()
    assert set(RECORD["flags"]) <= set(record.flags())
    assert set(RECORD["settings"]) <= set(fit.settings)
    for name, table in record.tables(fit).items():
        assert set(RECORD["columns"][name]) <= set(table), name


def assert_same_figures(fit, expected, tables):
    "Of `compare` only the estimates: 0.1.0 gave the two-way rows a sandwich that is too narrow."
    found = record.figures(fit)
    for name in tables:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5, atol=1e-6, err_msg=name)
    np.testing.assert_allclose(fit.compare().estimate, np.array(expected["compare"])[:, 0], atol=1e-6)


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(gzip.decompress((record.HERE / "format1.pickle.gz").read_bytes()))


def test_a_stored_fit_gives_its_own_estimates(stored, tmp_path):
    assert_same_figures(stored["fit"], RECORD["stored"], [*UNTREATED, "contrast"])
    assert "Average effect" in stored["fit"].summary()
    assert not stored["fit"].balance().lean.any()
    assert stored["fit"].report(tmp_path / "report.html").stat().st_size > 10_000


def test_a_stored_completion_gives_its_own_estimates(stored):
    completion = stored["completion"]
    np.testing.assert_allclose([completion.estimate, completion.std_error], RECORD["completion"], atol=1e-8)
    assert "20 x 20" in repr(completion)


def test_a_given_model_with_one_projection_keeps_its_figures():
    for kind, fit in record.pinned_fits(covariates=[]).items():
        assert_same_figures(fit, RECORD["plain"][kind], [*UNTREATED, "contrast"])


def test_its_contrasts_keep_their_figures_with_covariates_too():
    "Its effects do not: 0.1.0 let the arms' outcomes into their slopes."
    for kind, fit in record.pinned_fits().items():
        assert_same_figures(fit, RECORD["pinned"][kind], ["contrast"])
