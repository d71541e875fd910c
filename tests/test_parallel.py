"""Workers, progress and interruption."""

import os
import signal
import subprocess
import sys

import joblib
import pandas as pd
import pytest
import threadpoolctl
from distributed import Client, LocalCluster

import mcnar_nb as mc
from mcnar_nb.parallel import DISPLAY, PATIENCE, reporting, run_tasks, tracked


def assert_same(sim, **options):
    serial, spread = mc.fit(sim.data, **sim.columns), mc.fit(sim.data, **sim.columns, **options)
    pd.testing.assert_frame_equal(spread.effects("cell"), serial.effects("cell"), rtol=1e-9)
    pd.testing.assert_frame_equal(spread.diagnostics(), serial.diagnostics(), rtol=1e-9)


def test_local_workers_give_the_serial_result(staggered):
    assert_same(staggered, n_jobs=2)


@pytest.mark.slow
def test_dask_workers_give_the_serial_result(staggered):
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert set(run_tasks(os.getpid, [()] * 4, 4, n_jobs=-1)) <= set(client.run(os.getpid).values())
        assert_same(staggered, n_jobs=-1)


def test_workers_share_the_blas_threads(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)

    def threads():
        import numpy  # noqa: F401

        return max((pool["num_threads"] for pool in threadpoolctl.threadpool_info()), default=1)

    assert max(run_tasks(threads, [()] * 2, 2, n_jobs=2)) <= max(joblib.cpu_count() // 2, 1)


def test_progress_goes_to_stderr_on_request(staggered, capsys):
    for progress in ("auto", False, True):
        for method, label in [("auto", "fitting"), ("cy", "blocks")]:
            mc.fit(staggered.data, **staggered.columns, method=method, progress=progress)
            out, err = capsys.readouterr()
            assert not out and (label in err) == (progress is True)


@pytest.mark.parametrize("progress", [True, False])
def test_lazy_contrasts_and_bands_show_progress(progress, capsys):
    sim = mc.simulate.two_treatments(size=48)
    fit = mc.fit(sim.data, **sim.columns, method="cy", progress=progress)
    capsys.readouterr()
    fit.contrast(1, 0, "time", band="uniform")
    fit.constancy()
    shown = capsys.readouterr().err
    assert [label in shown for label in ("blocks", "standard errors", "covariance", "contrasts")] == [
        progress
    ] * 4


def test_short_loops_show_once_the_whole_call_is_long(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", None)  # someone is watching
    with reporting("auto"):
        list(tracked(range(3), "early"))
        DISPLAY.get().shows_at -= PATIENCE  # the call has now run that long
        run_tasks(abs, [(1,)], 1, progress="auto", label="late")
    shown = capsys.readouterr().err
    assert "late" in shown and "early" not in shown


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_the_work_and_the_next_call_runs(n_jobs):
    script = f"""
import signal, time
from mcnar_nb.parallel import run_tasks
signal.signal(signal.SIGINT, signal.default_int_handler)
def nap(k):
    if k == 0:
        print("started", flush=True)
    time.sleep(600)
try:
    run_tasks(nap, [(0,), (1,)], 2, {n_jobs}, progress=True)
except KeyboardInterrupt:
    print(run_tasks(abs, [(-1,), (-2,)], 2, {n_jobs}))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "[1, 2]\n"
        finally:
            process.kill()
