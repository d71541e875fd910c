"""The pages of the interface, drawn from the code itself. Each notebook in nbs/interface shows one area."""

import dataclasses
import inspect
import os
import re
import subprocess
import sysconfig
import textwrap
from collections.abc import Iterable
from functools import cache, reduce
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import Markdown, display

import mcnar_nb as mc
from mcnar_nb.causal.options import CHOICES, REPORTED
from mcnar_nb.experiments.tick import tick_pilot
from mcnar_nb.present.canvas import ENOUGH_SHARE, ENOUGH_UNITS
from mcnar_nb.present.plots import KINDS, options_of

TICK_PILOT = "mcnar_nb.experiments.tick.tick_pilot"
COMMANDS = ["mcnar", "mcnar fit", "mcnar complete", "mcnar power"]


def members(owner: str, names: Iterable[str] | str) -> list[str]:
    return [f"{owner}.{name}" for name in (names.split() if isinstance(names, str) else names)]


def arguments(function: Any) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name != "self"]


DESIGNS = [
    name
    for name in mc.simulate.__all__
    if inspect.isfunction(each := getattr(mc.simulate, name)) and "seed" in arguments(each)
]
AREAS = {
    "01_fitting": ["mc.fit", "mc.Fit", "mc.Fits", *members("Fit", "dropped rank settings")],
    "02_estimates": members(
        "Fit", "effects returns counterfactual contrast coef difference heterogeneity covariance slope"
    )
    + members("Fits", "effects difference"),
    "03_checks": members(
        "Fit",
        "diagnostics uncertainty donor_weights leave_one_out sensitivity balance compare constancy candidates",
    ),
    "04_output": ["mc.table", "mc.plot_effects", *members("Fit", "summary methods report plot")],
    "05_planning": members("mc", "power choose_units plot_power"),
    "06_matrices": members("mc", "complete Completion")
    + members("Completion", "filled intervals mean diagnostics summary plot loadings factors"),
    "07_data": [
        *members("mc", "read_table from_wide PanelError PanelWarning"),
        *members("mc.datasets", mc.datasets.__all__),
        *members("mc.simulate", DESIGNS),
        TICK_PILOT,
        "mc.simulate.Simulation",
    ],
    "08_command": COMMANDS,
}
# For arguments that a docstring takes as read.
PLAIN = {
    "data": "the table",
    "level": "the intervals' coverage",
    "path": "the file",
    "seed": "the same seed gives the same panel",
}
SETTINGS = {
    "method debias group_size penalty solver seed anticipation carryover min_history transform fill_absent comparison": "as in `fit`, with automatic values filled in; None where one plays no part",
    "rank fixed_effects": "the model of the untreated cells: for a completion, the candidate with most weight",
    "decay": 'with `"recent"`, the weight of a period relative to the one after it; 0 keeps only the last',
    "candidates_averaged": "how many candidates have weight in the estimate",
    "se": "the standard error that `effects` uses",
    "noise_level": "the noise's estimated standard deviation",
    "columns chosen": "for `mc.fit(data, **fit.settings)`: the arguments that name columns, and for each automatic value what was asked for and what was found",
}
PLOT_OPTIONS = {
    "units times arm weights level band cumulative total scale": "as in `Fit.effects`. Where a plot shows untreated periods, `times` is the window to show",
    "versus include": "draw contrasts with this arm, as in `Fit.contrast`",
    "by": 'what lies along the bottom: `"time"` or `"event_time"`; for `"effects"` and `"dynamics"` also `"cohort"`, a column or a mapping, and for `"effects"` `"arm"`. For `"donors"`, `"unit"` or `"time"`',
    "min_units": f"hide event times with fewer units; 1 shows all. By default those are hidden that have fewer than {ENOUGH_UNITS} units and under {ENOUGH_SHARE:.0%} of the fullest one's. A band stays that of the whole table, so it holds for the points shown",
    "leads": "how many periods before treatment to show or hold out; by default, as many as the pre-trend test does",
    "m": "the bounds on drift, as in `Fit.sensitivity`; by default up to twice the breakdown value, and at least to 1",
    "n": "how many donors to draw",
    "terms": "which terms of `coef` to draw",
    "placebos": "as in `Fit.compare`",
    "outliers": "`False` hides the points beyond the whiskers",
}
COLUMNS = {
    "unit time": "your own labels; with a mapping in `by`, its labels, in `unit_group` or `time_group` if the plain name is taken",
    "event_time": "the panel's periods since the spell of treatment began, from 0; in its place, `exit_time` counts those since the unit was last treated, from 1",
    "cohort": "the period in which that spell began; a spell that is under way when its unit is first seen has neither",
    "arm versus": "arms' labels",
    "estimate std_error": "the estimate and its standard error; in `effects`, the ATT of that row's cells",
    "conf_low conf_high": "the interval or band, at `level`",
    "n_cells": "how many cells the row rests on",
    "p_value": "for an estimate, two-sided against zero and for that row alone, whatever the `band`; otherwise the test's",
    "p_adjusted": "only with a `band`: the p-value for all rows at once, which is below `1 - level` just where the band excludes zero",
    "term": "a covariate, an arm or a contrast",
    "method model r_squared": "the estimator, under two names; and the share of the outcome's variance that it explains",
    "placebo_rmse placebo_width placebo_coverage n_placebos": "its error, mean width and coverage on so many false treatments",
    "measure": "the incremental outcome, the return on spend, or the cost per incremental unit",
    "note": "why an estimator cannot take the design",
    "n_rows": "how many rows of effects a test compares",
    "test check": "which test or check",
    "statistic critical_value threshold": "its figure; the 5% critical value, on the normal scale; the limit that a check uses",
    "status meaning": "`pass`, `fail`, `inconclusive`, `info` or `unavailable`, and the result in words",
    "fixed_effects decay rank": "a candidate model",
    "source variance": "a source of error, and its part of the average effect's variance",
    "n_units": "how many units the cohort has",
    "level_gap trend_gap": "the cohort's mean level, and slope, before treatment less the donors', in standard deviations of the donors'",
    "lasting_weight lean": "the probability that some of its arm's difference lasts, and what the groups' differences add to the cohort's average effect",
    "rmse weight": "a candidate's error on left-out donors, and its share in the estimate; for a donor or a pre-period, its weight in the counterfactual",
    "change": "the estimate without that donor, less the estimate with it",
    "m breakdown": "the bound on later steps of the bias, and the least bound at which the interval holds zero",
    "lift power smallest_lift": "an effect in percent; the share of windows in which it is found; the least that is found in 80% of them",
    "units false_alarms share": "a set to treat; the share of windows in which it shows an effect with no lift; and its percentage of all units' outcome in the reported windows. In `uncertainty`, `share` is that of the variance",
    "size periods": "how many units an experiment treats, and for how long",
    "spend budget": "what a row's lift would cost, and what the smallest lift would",
    "reason": "why the row was left out or has no effect",
}


def named(text: str) -> set[str]:
    "The words that stand in backticks."
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", text))))


def thing(name: str) -> Any:
    return tick_pilot if name == TICK_PILOT else reduce(getattr, name.removeprefix("mc.").split("."), mc)


def call(name: str, function: Any) -> str:
    "The signature as a user types it, without annotations."
    signature = inspect.signature(function)
    bare = [
        signature.parameters[each].replace(annotation=inspect.Parameter.empty) for each in arguments(function)
    ]
    line = name + str(inspect.Signature(bare)).replace("'", '"')
    return textwrap.fill(line, 88, subsequent_indent="    ", break_on_hyphens=False)


@cache
def entry(name: str) -> str:
    "A name's signature, docstring and example; or a command's help."
    if name in COMMANDS:
        program, plain = Path(sysconfig.get_path("scripts"), "mcnar"), {"COLUMNS": "100", "NO_COLOR": "1"}
        usage = subprocess.check_output(
            [program, *name.split()[1:], "--help"], text=True, env=os.environ | plain
        )
        return f"```text\n{usage}```"
    text, _, example = (inspect.getdoc(found := thing(name)) or "").partition("\nExample:\n")
    if inspect.isfunction(found):
        unsaid = [f"- `{each}`: {PLAIN[each]}." for each in arguments(found) if each not in named(text)]
        text = "\n\n".join([f"```python\n{call(name, found)}\n```", text.rstrip(), "\n".join(unsaid)])
    return text + f"\n\nExample:\n\n```python\n{textwrap.dedent(example).strip()}\n```" * bool(example)


def links(area: str, page: str = "") -> str:
    anchors: list[str] = []
    for name in AREAS[area]:
        anchor = name.lower().replace(" ", "-")
        anchors.append(anchor + "-1" * (anchor in anchors))  # as Pandoc tells mc.Fit from mc.fit
    return ", ".join(f"[`{name}`]({page}#{each})" for name, each in zip(AREAS[area], anchors, strict=True))


def show(area: str) -> None:
    "An area's names, and then their entries."
    display(Markdown("\n\n".join([links(area), *(f"## `{name}`\n\n{entry(name)}" for name in AREAS[area])])))


def index() -> None:
    pages = {area: f"../interface/{area}.ipynb" for area in AREAS}
    display(
        Markdown(
            "\n\n".join(
                f"**[{area[3:].title()}]({page})**: {links(area, page)}" for area, page in pages.items()
            )
        )
    )


def ticked(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def meanings(explained: dict[str, str]) -> None:
    "A list of names, several to a key, with what each means."
    display(
        Markdown("\n".join(f"- {ticked(names.split())}: {meaning}" for names, meaning in explained.items()))
    )


def plots() -> None:
    meanings(
        {
            f'"{kind}"': f"{inspect.getdoc(draw)} It takes {ticked(options_of(kind)) or 'no option'}."
            for kind, draw in KINDS.items()
        }
    )


def check_that_all_is_listed() -> None:
    "Every public name, member, argument, column and choice has its place."
    sim = mc.simulate.two_treatments(size=20)
    fit = mc.fit(sim.data, **sim.columns, progress=False)
    market = mc.simulate.regional_sales(regions=6, weeks=12)
    keys = ["cell", "event_time", "cohort", "arm"]
    tables: dict[str, pd.DataFrame] = {
        "effects": fit.effects(keys, band="bonferroni"),
        "counterfactual": fit.counterfactual(keys),
        "contrast": fit.contrast(2, 1, keys),
        "difference": fit.difference("arm", 2, 1),
        "heterogeneity": fit.heterogeneity("arm"),
        "compare": fit.compare(arm=1, placebos=0),
        "returns": fit.returns(1),
        "dropped": fit.dropped,
        "power": mc.power(market.data, **market.columns, treated="R1", periods=[2], cost=1),
        "choose_units": mc.choose_units(market.data, **market.columns, size=[1], periods=2, include="R1"),
    } | {
        name: getattr(fit, name)()
        for name in (
            "coef",
            "constancy",
            "diagnostics",
            "balance",
            "candidates",
            "uncertainty",
            "donor_weights",
            "leave_one_out",
            "sensitivity",
        )
    }
    listed = {name for names in AREAS.values() for name in names}
    assert set(" ".join(SETTINGS).split()) == set(fit.settings)
    assert set(" ".join(PLOT_OPTIONS).split()) == {option for kind in KINDS for option in options_of(kind)}
    assert set(" ".join(COLUMNS).split()) == {column for frame in tables.values() for column in frame}
    assert set(tables["effects"].attrs) == {"se", "level", "band", "shows"}
    assert set(mc.__all__) <= {name.split(".")[1] for name in listed if name.startswith("mc.")}
    for owner in ("Fit", "Completion"):
        assert {f"{owner}.{name}" for name in dir(thing(owner)) if not name.startswith("_")} <= listed
    assert {field.name for field in dataclasses.fields(mc.Completion)} - {"_source"} <= named(
        entry("mc.Completion")
    )
    for name, frame in tables.items():
        text = inspect.getdoc(getattr(mc.Fit, name, None) or thing(name)) or ""
        assert set(frame) - {"unit", "time", *keys} <= named(text), name
    everything = "".join(map(entry, listed))
    assert all(f'"{value}"' in everything for values in CHOICES.values() for value in values)
    flagged = set(arguments(mc.fit)) - {"data", "columns", "chosen", *REPORTED}
    assert all(f"--{name.replace('_', '-')}" in entry("mcnar fit") for name in flagged)
