"""What must hold for any design and any question, on seeded random combinations of simulated ones."""

import numpy as np
import pytest
from designs import sweep

import mcnar_nb as mc

pytestmark = pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")


@pytest.fixture(scope="module", params=range(24))
def drawn(request):
    rng = np.random.default_rng([1, request.param])
    scenario = sweep.draw_scenario(rng)
    data = sweep.draw_panel(scenario, rng)
    return scenario, data, sweep.fit_panel(scenario, data), [sweep.draw_question(rng) for _ in range(5)]


def test_every_table_is_whole_and_adds_up(drawn):
    _, data, fit, questions = drawn
    for question in questions:
        table = sweep.ask(fit, data, question)
        assert (table.std_error > 0).all(), question
        assert ((table.conf_low < table.estimate) & (table.estimate < table.conf_high)).all(), question
        parts = sweep.gather(sweep.cells_of(fit, data, question), "estimate", question)
        np.testing.assert_allclose(table.estimate, parts, atol=1e-9, err_msg=str(question))
        if "p_adjusted" in table:
            assert ((table.p_adjusted < 0.05) == (table.conf_low * table.conf_high > 0)).all(), question
            assert (table.p_adjusted >= table.p_value * (1 - 1e-9)).all(), question


def test_treated_outcomes_do_not_move_a_counterfactual(drawn):
    scenario, data, fit, _ = drawn
    moved = sweep.fit_panel(scenario, data.assign(y=data.y + data.arm * (5 * data.x + data.unit)))
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(moved.counterfactual()[columns], fit.counterfactual()[columns], atol=1e-9)


def test_intervals_scale_with_the_outcome(drawn):
    """Three is no power of two, so this also shows any choice that rests on rounding."""
    scenario, data, fit, questions = drawn
    tripled = sweep.fit_panel(scenario, data.assign(y=3 * data.y))
    for question in questions:
        before, after = (
            sweep.ask(each, data, question).eval("conf_high - conf_low") for each in (fit, tripled)
        )
        np.testing.assert_allclose(after, 3 * before, rtol=1e-5, err_msg=str(question))


def test_a_sum_has_at_most_its_parts_standard_error(drawn):
    _, data, fit, questions = drawn
    for question, by in zip(questions, ["time", "event_time", "time"], strict=False):
        parts, sums = (
            sweep.ask(fit, data, question._replace(by=by, band="pointwise", cumulative=cumulative))
            for cumulative in (False, True)
        )
        assert (sums.std_error <= parts.std_error.cumsum() * (1 + 1e-9)).all(), (question, by)


def test_the_label_names_the_method(drawn):
    scenario, data, fit, _ = drawn
    tables = {se: fit.effects(se=se) for se in ("iid", "hetero", "placebo")}
    assert [table.attrs["se"] for table in tables.values()] == list(tables)
    assert len({table.std_error[0] for table in tables.values()}) == len(tables)
    default = fit.effects()
    assert default.equals(fit.effects(se=default.attrs["se"]))
    assert default.attrs["se"] == fit.settings["se"] == "placebo"
    if scenario.clusters:
        with pytest.warns(mc.PanelWarning, match="ignores cluster='group'"):
            fit.effects(se="iid")
