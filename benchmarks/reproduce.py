"""`make measure NAME=reproduce`: in parallel, with a progress bar, and safe to interrupt.

```sh
make measure NAME=reproduce                                  # every table, on every core
make measure NAME=reproduce ARGS="tobacco '*/defaults'"      # one experiment, and one method throughout
make measure NAME=reproduce ARGS="--runs 20 --out quick"     # a taste, kept apart from the stored tables
make measure NAME=reproduce ARGS=--fresh                     # forget an interrupted attempt
```

There is one table for each experiment and method, `results/reproduce/EXPERIMENT/METHOD.csv`, with a line
for each run. A run depends on its number alone and uses one BLAS thread, so the figures are the same for
any number of workers. Only the last column, the run's CPU time, varies.
"""

import argparse
import sys
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm
from trials import EXPERIMENTS

from mcnar_nb.errors import PanelError
from mcnar_nb.experiments.simulations import Row


def tables(patterns: Sequence[str] = ()) -> list[tuple[str, str]]:
    "The (experiment, method) pairs that match any pattern, such as 'tobacco' or '*/bn'; with none, all."
    names = [(name, method) for name, experiment in EXPERIMENTS.items() for method in experiment.methods]
    chosen = set()
    for pattern in patterns or ["*"]:
        found = {pair for pair in names if pattern == pair[0] or fnmatchcase("/".join(pair), pattern)}
        if not found:
            raise PanelError(f"No table matches {pattern!r}. Use one of {', '.join(map('/'.join, names))}.")
        chosen |= found
    return [pair for pair in names if pair in chosen]


def timed_run(name: str, method: str, run: int) -> Row:
    "One line of a table."
    with threadpool_limits(1):
        started = time.process_time()
        row = EXPERIMENTS[name].trial(method, run)
        return {"run": run, **row, "seconds": round(time.process_time() - started, 3)}


# Lines are added, in order, to a draft in the folder `unfinished`. To resume is to count the draft's whole
# lines; a last line that an interruption tore is cut off and run again. A stored table is replaced only by
# a complete one, and the drafts go when everything asked for is done, so the next call starts from the
# beginning.
def keep_whole_lines(draft: Path, most: int) -> int:
    "Cut a draft back to at most `most` whole runs, and count them."
    lines = draft.read_bytes().split(b"\n")[:-1] if draft.exists() else []
    kept = lines[: most + 1] if most and len(lines) > 1 else []
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("ab") as file:
        file.truncate(sum(len(line) + 1 for line in kept))
    return max(len(kept) - 1, 0)


def extend_draft(draft: Path, name: str, method: str, runs: range, n_jobs: int, bar: tqdm) -> None:
    "Do `runs`, writing each as it arrives."
    rows = Parallel(n_jobs, return_as="generator")(delayed(timed_run)(name, method, run) for run in runs)
    with draft.open("a", buffering=1, newline="\n") as file:
        for row in rows:
            header = "" if row["run"] else ",".join(row) + "\n"
            file.write(header + ",".join(f"{value:.6g}" for value in row.values()) + "\n")
            bar.update()


def reproduce(
    folder: Path,
    patterns: Sequence[str] = (),
    runs: int | None = None,  # at most this many in each table
    n_jobs: int = -1,
    fresh: bool = False,
    progress: bool = True,
) -> None:
    "Write the chosen tables into `folder`, going on from any interrupted attempt unless `fresh`."
    drafts = {pair: folder / "unfinished" / f"{'-'.join(pair)}.csv" for pair in tables(patterns)}
    totals = {(name, method): min(EXPERIMENTS[name].runs, runs or sys.maxsize) for name, method in drafts}
    done = {pair: keep_whole_lines(draft, 0 if fresh else totals[pair]) for pair, draft in drafts.items()}
    with tqdm(
        total=sum(totals.values()), initial=sum(done.values()), unit="run", disable=not progress
    ) as bar:
        for (name, method), draft in drafts.items():
            bar.set_description(f"{name}/{method}")
            extend_draft(draft, name, method, range(done[name, method], totals[name, method]), n_jobs, bar)
            (folder / name).mkdir(exist_ok=True)
            (copy := draft.with_suffix(".copy")).write_bytes(draft.read_bytes())
            copy.replace(folder / name / f"{method}.csv")
    for draft in drafts.values():
        draft.unlink()


def main(argv: Sequence[str] | None = None) -> int:
    "The command behind `make measure NAME=reproduce`."
    parser = argparse.ArgumentParser(description="Rerun the paper's experiments.")
    parser.add_argument(
        "tables", nargs="*", help="EXPERIMENT or EXPERIMENT/METHOD, with * for any; default: all"
    )
    parser.add_argument("--out", type=Path, help="the folder of the tables; default: results/reproduce")
    parser.add_argument("--runs", type=int, help="at most this many runs in each table; needs --out")
    parser.add_argument("--n-jobs", type=int, default=-1, help="workers; default: every core")
    parser.add_argument("--fresh", action="store_true", help="do not resume an interrupted attempt")
    args = parser.parse_args(argv)
    if args.runs is not None and (args.runs < 1 or not args.out):
        parser.error("--runs must be at least 1, and needs --out so that the full tables are not replaced.")
    if not args.n_jobs:
        parser.error("--n-jobs cannot be 0. Use 1 for no parallel work, or -1 for every core.")
    try:
        reproduce(args.out or Path("results/reproduce"), args.tables, args.runs, args.n_jobs, args.fresh)
    except (PanelError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print("Interrupted. The same command, without --fresh, goes on from here.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
