"""Real panels with real treatments, against figures from other estimators."""

import pytest
import seasonal

import mcnar_nb as mc

pytestmark = pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
GS2020 = "gs2020.csv", "district_final", "cycle", "general_sharetotal_A_all", "cand_A_all"
HH2019 = "hh2019.csv", "bfs", "year", "nat_rate_ord", "indirect"
TURNOUT = "turnout.csv", "abb", "year", "turnout", "policy_edr"
NOT_TWO_WAY = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="The reference is two-way fixed effects, which take no account of the treated units' high level",
)


def fit(folder, file, unit, time, outcome, treatment, **options):
    return mc.fit(folder / file, outcome=outcome, treatment=treatment, unit=unit, time=time, **options)


@pytest.mark.parametrize(
    "source, reference",
    [
        (("prop99.csv", "state", "year", "packs_per_capita", "treated"), -19.6),
        (("germany.csv", "country", "year", "gdp", "treated"), -1555),
        (("basque.csv", "region", "year", "gdpcap", "treated"), -0.70),
        (("castle.csv", "sid", "year", "l_homicide", "post"), 0.08),
        (("mpdta.csv", "countyreal", "year", "lemp", "treated"), -0.031),
        (("mpdta.csv", "countyreal", "year", "lemp", "first_treat"), -0.031),
        (("divorce.csv", "unit", "time", "y", "d"), -0.056),
        pytest.param(TURNOUT, 0.872, marks=NOT_TWO_WAY),
        pytest.param(("texas_prisons.csv", "unit", "time", "y", "d"), 29_780, marks=NOT_TWO_WAY),
        pytest.param(
            ("vpn_searches.csv", "unit", "time", "y", "d"),
            8.35,
            marks=pytest.mark.xfail(
                strict=True,
                raises=AssertionError,
                reason="Searches jump before the recorded date, and the default forecasts from there",
            ),
        ),
        (("kansas.csv", "unit", "time", "y", "d"), -0.040),
        (("gender_quota.csv", "unit", "time", "y", "d"), 8.03),
        (("iberian_power.csv", "unit", "time", "y", "d"), -46),
        (HH2019, 1.506),
        (GS2020, 0.127),
        (
            ("as-published/synthdid_california_prop99.csv", "State", "Year", "PacksPerCapita", "treated"),
            -19.6,
        ),
        (("as-published/causaldata_castle.dta", "sid", "year", "l_homicide", "post"), 0.08),
        (("as-published/pysyncon_germany.csv", "country", "year", "gdp", {"West Germany": 1990}), -1555),
    ],
)
def test_defaults_agree_with_the_literature(panels, source, reference):
    row = fit(panels, *source).effects().iloc[0]
    assert row.conf_low < reference < row.conf_high and row.estimate / reference > 0.5


def test_age_verification_agrees_once_its_anticipation_is_set_aside(panels):
    row = fit(panels, "vpn_searches.csv", "unit", "time", "y", "d", anticipation=2).effects().iloc[0]
    assert 0 < row.conf_low < 8.35 < row.conf_high


def test_a_file_with_true_and_false_runs(panels):
    result = fit(panels, "as-published/synthdid_CPS.csv", "state", "year", "log_wage", "min_wage")
    assert result.effects().std_error[0] > 0


@pytest.mark.parametrize("source, reference", [(TURNOUT, 0.872), (HH2019, 1.339)])
def test_two_way_coefficients(panels, source, reference):
    assert fit(panels, *source, method="twfe").coef().estimate[0] == pytest.approx(reference, abs=5e-4)


def test_covariates_with_reversals(panels):
    result = fit(panels, *GS2020, covariates=["cand_H_all", "cand_B_all"], rank=0, fixed_effects="two-way")
    row = result.effects(se="cluster").iloc[0]
    assert (row.estimate, row.std_error) == pytest.approx((0.127, 0.025), abs=0.005)
    assert result.coef().term.tolist() == ["cand_H_all", "cand_B_all"]


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
def test_donors_that_fall_to_zero_do_not_sway_a_very_seasonal_unit(panels):
    "Were their falls taken for factors, one forecast in the fifth draw would be a hundred times too high."
    draws = seasonal.score(*seasonal.PANELS["prescriptions"], stream=1, draws=5)
    assert (draws.ours < draws.same_season).all()
