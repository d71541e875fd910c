"""What must hold for any input, on examples that Hypothesis draws with a fixed seed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.completion.solving import solve_fast
from mcnar_nb.data.io import to_csv
from mcnar_nb.data.panel import build_panel
from mcnar_nb.paper.debiasing import solve_literally

pytestmark = pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
quick = settings(derandomize=True, database=None, deadline=None, max_examples=15)
seeds = st.integers(0, 2**32 - 1)
methods = st.sampled_from(["auto", "cy"])
ROLES = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}


@st.composite
def panels(draw):
    "Staggered adoption by units unlike the controls, perhaps with gaps, and perhaps growing in proportion."
    rng = np.random.default_rng(draw(seeds))
    unit, time = np.indices((draw(st.integers(12, 30)), draw(st.integers(10, 20))))
    starts = np.where(unit < 4, 6 + unit % 3, 99)
    y = simulate_low_rank(*unit.shape, 1, rng)[0] + (starts < 99) * time / 10
    y = np.exp(y / 5) if draw(st.booleans()) else y
    data = pd.DataFrame(
        {"unit": unit.ravel(), "time": time.ravel(), "y": y.ravel(), "d": (time >= starts).ravel()}
    )
    return data[rng.random(len(data)) >= draw(st.sampled_from([0, 0.05]))]


def answer(data, method):
    return mc.fit(data, **ROLES, method=method).effects("time")[["estimate", "std_error"]]


@quick
@given(panels(), methods, seeds)
def test_the_order_of_the_rows_plays_no_part(data, method, seed):
    assert answer(data.sample(frac=1, random_state=seed), method).equals(answer(data, method))


@quick
@given(panels(), methods, st.permutations([f"unit {k}" for k in range(30)]))
def test_the_units_names_play_no_part(data, method, names):
    renamed = data.assign(unit=np.array(names)[data.unit])
    np.testing.assert_allclose(answer(renamed, method), answer(data, method), rtol=1e-4, atol=1e-6)


@quick
@given(panels(), methods, st.floats(-9, 9))
def test_a_change_of_scale_only_scales_the_answer(data, method, power):
    scaled = answer(data.assign(y=data.y * 10**power), method) / 10**power
    np.testing.assert_allclose(scaled, answer(data, method), rtol=1e-4, atol=1e-6)


labels = st.from_regex(r"u[a-zé東][a-zé東 ,;\"'|\t]{0,6}[a-z]", fullmatch=True)
figures = st.floats(allow_nan=False, allow_infinity=False)
rows = st.lists(st.tuples(labels, st.integers(-(10**9), 10**9), figures), min_size=2, max_size=8)


@settings(quick, max_examples=100)
@given(rows, st.sampled_from(",\t"))
def test_a_written_table_is_read_back(tmp_path_factory, rows, separator):
    table = pd.DataFrame(rows, columns=["unit", "count", "y"])
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_text(to_csv(table, separator), "utf-8")
    pd.testing.assert_frame_equal(mc.read_table(path), table, check_exact=True)


SPELLINGS = {
    "Y": ["%Y", "FY%Y"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y-Q%q"],
    "M": ["%Y-%m", "%b %Y", "%B %Y", "%Ym%m", "%m/%Y"],
    "D": ["%Y-%m-%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d"],
}


@settings(quick, max_examples=100)
@given(
    st.data(),
    st.sampled_from(list(SPELLINGS)),
    st.dates(pd.Timestamp(1900, 1, 1).date(), pd.Timestamp(2050, 1, 1).date()),
)
def test_periods_are_put_in_order_by_their_own_labels(data, frequency, first):
    periods = pd.period_range(first, periods=data.draw(st.integers(4, 40)), freq=frequency)
    written = list(periods.strftime(data.draw(st.sampled_from(SPELLINGS[frequency]))))
    unit, place = np.indices((2, len(written))).reshape(2, -1)
    table = pd.DataFrame({"unit": unit, "time": np.array(written)[place], "y": place, "d": unit * place > 1})
    panel = build_panel(table.sample(frac=1, random_state=data.draw(seeds)), **ROLES)
    assert panel.outcome[0].tolist() == list(range(len(written)))


@quick
@given(seeds, st.integers(8, 30), st.integers(5, 20), st.integers(1, 3), st.floats(0.5, 3))
def test_the_fast_solver_finds_the_reference_solvers_optimum(seed, n_donors, n_pre, group, strength):
    outcome = simulate_low_rank(n_donors + group, n_pre + 2, 2, np.random.default_rng(seed))[0]
    penalty = strength * (np.sqrt(n_donors) + np.sqrt(n_pre))
    problem = outcome[:, :n_pre], outcome[:n_donors, n_pre:], np.zeros((group, 2)), penalty, 2
    np.testing.assert_allclose(solve_fast(*problem).missing, solve_literally(*problem).missing, atol=1e-6)
