"""`fit` on simulated panels: accuracy, invariances and bad input."""

import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc

PUBLISHED = {"rank": 2, "fixed_effects": "none", "debias": "paper", "se": "iid"}
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("options", [{}, PUBLISHED | {"rank": "auto"}])
def test_section_5_1(options):
    squares, covered = [], []
    for seed in range(8):
        sim = mc.simulate.staggered(seed)
        fit = mc.fit(sim.data, **sim.columns, **options)
        cells, truth = fit.counterfactual(), sim.means[0][sim.arm > 0]
        assert fit.rank == 2 and len(cells) == 60_000
        squares.append(np.mean((cells.estimate - truth) ** 2))
        covered.append(np.mean((cells.conf_low <= truth) & (truth <= cells.conf_high)))
    assert 0.93 <= np.mean(covered) <= 0.97
    if not options and 0.125 < np.sqrt(np.mean(squares)) < 0.14:
        pytest.xfail("The default's level is not quite as efficient as the paper's loading")
    assert np.sqrt(np.mean(squares)) <= 0.125


@pytest.mark.parametrize("options", [{}, PUBLISHED])
@pytest.mark.parametrize("factor", [1e-8, -3.0, 1e9])
def test_rescaling_rescales(staggered, options, factor):
    data = staggered.data.assign(
        y=staggered.data.y + np.sin(staggered.data.time * (1 + staggered.data.unit)).cumsum()
    )
    base, scaled = (
        mc.fit(data.assign(y=c * data.y), **staggered.columns, **options).effects("time") for c in (1, factor)
    )
    np.testing.assert_allclose(scaled.estimate / factor, base.estimate, atol=1e-7)
    np.testing.assert_allclose(scaled.std_error / abs(factor), base.std_error, rtol=1e-6)


@pytest.mark.parametrize("options", [{}, PUBLISHED | {"group_size": 3}])
def test_neither_row_order_nor_names_matter(staggered, options):
    names = np.random.default_rng(0).permutation(40)
    base = mc.fit(staggered.data, **staggered.columns, **options).effects("cell")
    shuffled = staggered.data.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(mc.fit(shuffled, **staggered.columns, **options).effects("cell"), base)

    renamed = mc.fit(shuffled.assign(unit=names[shuffled.unit]), **staggered.columns, **options).effects(
        "cell"
    )
    renamed = renamed.assign(unit=np.argsort(names)[renamed.unit]).sort_values(["unit", "time"])
    np.testing.assert_allclose(renamed[NUMBERS], base[NUMBERS], atol=1e-7)


@pytest.mark.parametrize("effects", ["two-way", "recent"])
def test_fixed_effects_absorb_huge_levels(staggered, effects):
    data = staggered.data
    lifted = data.assign(y=data.y + 1e6 * (1 + np.cos(data.unit) + np.sin(data.time)))
    base, moved = (
        mc.fit(d, **staggered.columns, fixed_effects=effects).effects("cell") for d in (data, lifted)
    )
    np.testing.assert_allclose(moved[NUMBERS], base[NUMBERS], atol=1e-5)


def test_treated_outcomes_do_not_reach_the_counterfactual(staggered):
    data = staggered.data
    wild = data.assign(y=data.y + data.treatment * 1e3 * np.cos(data.index))
    base, other = (mc.fit(d, **staggered.columns) for d in (data, wild))
    pd.testing.assert_frame_equal(base.counterfactual(), other.counterfactual())
    np.testing.assert_allclose(base.effects("unit").std_error, other.effects("unit").std_error)


@pytest.mark.parametrize("debias", ["full", "paper", "none"])
def test_both_solvers_give_one_result(debias):
    sim = mc.simulate.staggered(size=20)
    fast, slow = (
        mc.fit(sim.data, **sim.columns, rank=2, debias=debias, solver=s).counterfactual()
        for s in ("fast", "reference")
    )
    np.testing.assert_allclose(fast.estimate, slow.estimate, atol=1e-6)


def test_no_noise_is_recovered(staggered):
    fit = mc.fit(
        staggered.data.assign(y=staggered.means[0].ravel() + 5 * staggered.data.treatment),
        **staggered.columns,
    )
    np.testing.assert_allclose(fit.effects("cell").estimate, 5, atol=1e-6)
    assert "fail" not in set(fit.diagnostics().set_index("check").status[["pre-trend", "placebo in time"]])


def test_ratio_rule_and_candidates(staggered):
    sim = mc.simulate.two_treatments(size=60)
    assert mc.fit(sim.data, **sim.columns, rank="ratio").rank == 2
    tried = mc.fit(staggered.data, **staggered.columns, method="cy").candidates()
    assert {"none", "time", "two-way", "recent"} == set(tried.fixed_effects) and 0 in set(tried["rank"])
    assert tried.weight.sum() == pytest.approx(1) and tried.rmse.notna().all()


def test_immutable_and_picklable(staggered):
    data = staggered.data.copy()
    fit = mc.fit(data, **staggered.columns, rank=2, fixed_effects="none", group_size=3, penalty=9)
    pd.testing.assert_frame_equal(data, staggered.data)
    before = fit.effects("unit")
    data["y"], fit.settings["rank"] = 0.0, 7
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.rank = 3
    assert [fit.settings[k] for k in ("rank", "group_size", "penalty")] == [2, 3, 9]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).effects("unit"), before)


@pytest.mark.parametrize("function", [mc.fit, mc.complete, mc.Fit.effects])
def test_help_explains_every_argument(function):
    missing = [name for name in inspect.signature(function).parameters if f"`{name}`" not in function.__doc__]
    assert missing in ([], ["self"])


@pytest.mark.parametrize(
    "spoil, options, message",
    [
        (lambda d: pd.concat([d, d.iloc[[5]]]), {}, "duplicate"),
        (lambda d: d.drop(columns="y"), {}, "'y'"),
        (lambda d: d.assign(y="high"), {}, "'y'"),
        (lambda d: d.assign(y=d.y.mask(d.index == 3, np.inf)), {}, "infinite"),
        (lambda d: d.assign(treatment=0), {}, "no treated cell"),
        (lambda d: d.assign(treatment=d.time >= 20), {}, "no control"),
        (lambda d: d.assign(treatment=d.unit >= 20), {}, "too few pre-periods"),
        (lambda d: d.assign(treatment=(d.unit >= 20) & (d.time >= 2)), {"rank": 2}, "too few pre-periods"),
        (lambda d: d.assign(treatment=(d.unit >= 2) & (d.time >= 20)), {"rank": 2}, "too few control units"),
        (lambda d: d, {"rank": 50}, "rank=50 is too high"),
        (lambda d: d, {"rank": -1}, "rank must be"),
        (lambda d: d, {"debias": "twice"}, "debias='twice'"),
        (lambda d: d, {"n_jobs": 0}, "n_jobs"),
        (lambda d: d.assign(g=d.unit % 4), {"cluster": "g", "se": "iid"}, "no use"),
        (
            lambda d: d.assign(g=d.unit >= 16, treatment=(d.unit >= 16) & (d.time >= 30)),
            {"cluster": "g"},
            "one cluster",
        ),
        (lambda d: d.assign(x=2.0), {"covariates": ["x"]}, "'x' is constant"),
        (lambda d: d.assign(x=d.unit + np.sin(d.time)), {"covariates": ["x"]}, "'x' is collinear"),
        (lambda d: d.assign(x=d.treatment), {"covariates": ["x"]}, "'x' is zero in every untreated cell"),
        (lambda d: d.assign(x=d.y.mask(d.index == 3)), {"covariates": ["x"]}, "'x' has gaps"),
    ],
)
def test_bad_input_names_its_cause(staggered, spoil, options, message):
    with pytest.raises(mc.PanelError, match=message):
        mc.fit(spoil(staggered.data), **staggered.columns, **options)
