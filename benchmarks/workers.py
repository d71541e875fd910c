"""Wall time with two workers against one, locally and on Dask, by size of job. Writes results/workers.csv."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask
import joblib
import pandas as pd
from contenders import long_table
from distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor
from speed import hardware, many_dates

import mcnar_nb as mc
from mcnar_nb.data.io import write_atomically

JOBS = [(3000, 3), (300, 12), (300, 96), (3000, 96), (10_000, 96)]  # units, adoption dates
# By default Dask's workers hand freed memory back at once, and then fetch it again for every block.
KEEP_MEMORY = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}


@contextmanager
def one_worker() -> Iterator[int]:
    yield 1


@contextmanager
def two_local() -> Iterator[int]:
    yield 2
    get_reusable_executor().shutdown()


@contextmanager
def two_on_dask() -> Iterator[int]:
    with dask.config.set(KEEP_MEMORY):
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        yield -1


WORKERS = {"one": one_worker, "two local": two_local, "two on Dask": two_on_dask}


def wall_seconds(data: pd.DataFrame, n_jobs: int) -> float:
    started = time.perf_counter()
    mc.fit(
        data, outcome="y", treatment="d", unit="unit", time="time", n_jobs=n_jobs, method="cy", progress=False
    )
    return time.perf_counter() - started


def main() -> None:
    rows = []
    for name, workers in WORKERS.items():  # Dask last, as it changes the environment that workers inherit
        for n_units, dates in JOBS:
            data = long_table(many_dates(n_units, dates)[0])
            with workers() as n_jobs:  # the first call also has the workers import the package
                seconds = {call: wall_seconds(data, n_jobs) for call in ("first", "again")}
            rows.append({"units": n_units, "dates": dates, "workers": name} | seconds)
            print(rows[-1], flush=True)
    table = pd.DataFrame(rows).assign(hardware=hardware())
    write_atomically(Path("results/workers.csv"), table.to_csv(index=False, float_format="%.4g"))


if __name__ == "__main__":
    main()
