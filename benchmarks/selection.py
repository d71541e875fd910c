"""Panels in which treated units differ from controls, and the command that measures the default on them.

Each trait of a unit is standard normal, plus one if the unit is treated. The noise has variance one, and
nothing is done to anyone, so the true effect is zero.

| selected on | untreated mean |
|---|---|
| level | a trait, plus standard normal period effects |
| trend | the same, plus a second trait times a line from -1 to 1 |
| factors | two traits, times paths of independent N(0.7, 1) draws |

Each comes in three shapes and four variants: as above; with half the treated units adopting halfway through
the treated periods; with AR(1) noise of coefficient 0.5; and with no shift in the traits.
"""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcnar_nb.api.fit import fit
from mcnar_nb.core.whole import FixedEffects, fit_whole
from mcnar_nb.data.io import write_atomically
from mcnar_nb.experiments.simulate import Simulation, adoption, as_simulation
from mcnar_nb.inference.noise import correlate
from mcnar_nb.parallel import run_tasks

TRAITS = ("level", "trend", "factors")
SHAPES = ((50, 12, 8, 20), (400, 10, 6, 150), (100, 40, 30, 30))  # units, periods, pre-periods, treated units
VARIANTS = ("plain", "two cohorts", "AR(1)", "no shift")


class Design(NamedTuple):
    "One row of the page on selection."

    trait: str
    shape: tuple[int, int, int, int]
    variant: str = "plain"


def draw(design: Design, rng: np.random.Generator) -> Simulation:
    "A simulated panel with no effect."
    n_units, n_periods, n_pre, n_treated = design.shape
    starts = np.full(n_units, n_periods)
    starts[-n_treated:] = n_pre
    if design.variant == "two cohorts":
        starts[-n_treated // 2 :] = (n_pre + n_periods) // 2
    shifts = (starts < n_periods) & (design.variant != "no shift")
    traits = rng.normal(shifts[:, None], 1, (n_units, 2))
    if design.trait == "factors":
        mean = traits @ rng.normal(0.7, 1, (2, n_periods))
    else:
        line = np.linspace(-1, 1, n_periods) * (design.trait == "trend")
        mean = traits @ np.array([np.ones(n_periods), line]) + rng.normal(size=n_periods)
    noise = correlate(rng.normal(size=(n_periods, n_units)), 0.5 * (design.variant == "AR(1)")).T
    return as_simulation(mean + noise, adoption(starts, n_periods), mean[None])


# Each draw is fitted with default settings, and by difference in differences: unit and period effects
# fitted to the untreated cells. `make measure NAME=selection` writes `results/selection.csv`.
def one_draw(design: Design, seed: list[int]) -> dict[str, float]:
    "The default's error, standard error and coverage, and the error of difference in differences."
    sim = draw(design, np.random.default_rng(seed))
    effect = fit(sim.data, **sim.columns, progress=False).effects().iloc[0]
    outcome = sim.data["y"].to_numpy().reshape(sim.arm.shape)
    two_way = fit_whole(outcome, sim.arm == 0, 0, FixedEffects("two-way"), tolerance=1e-12).mean
    return {
        "error": effect.estimate,
        "std_error": effect.std_error,
        "covered": float(effect.conf_low <= 0 <= effect.conf_high),
        "width": effect.conf_high - effect.conf_low,
        "did_error": float(np.mean((outcome - two_way)[sim.arm > 0])),
    }


def measure(design: Design, stream: int, draws: int, n_jobs: int = 1) -> dict[str, float]:
    "A design's figures over many draws."
    tasks = [(design, [stream, k]) for k in range(draws)]
    found = pd.DataFrame(run_tasks(one_draw, tasks, draws, n_jobs, "auto", str(design)))
    return {
        "bias": found.error.mean(),
        "rmse": np.sqrt(np.mean(found.error**2)),
        "std_error": found.std_error.mean(),
        "coverage": found.covered.mean(),
        "width": found.width.mean(),
        "did_rmse": np.sqrt(np.mean(found.did_error**2)),
        "draws": draws,
        "first_error": found.error[0],  # lets a page check cheaply that the table comes from this code
    }


def main(argv: Sequence[str] | None = None) -> None:
    "Measure the default on simulated panels whose treated units differ from the controls."
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("results/selection.csv"))
    args = parser.parse_args(argv)
    rows = []
    for stream, design in enumerate(Design(*parts) for parts in product(TRAITS, SHAPES, VARIANTS)):
        labels = {"trait": design.trait, "shape": "{} x {}".format(*design.shape), "variant": design.variant}
        rows.append(labels | measure(design, stream, args.draws, args.jobs))
    write_atomically(args.out, pd.DataFrame(rows).to_csv(index=False, float_format="%.4f"))


if __name__ == "__main__":
    main()
