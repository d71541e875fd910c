"""Run notebooks, each in a fresh process; with --save, store their outputs for the site.

Starting a Jupyter kernel and importing the libraries takes longer than most chapters do. So a chapter
that is only being tested runs in an IPython shell, forked from a process that has those libraries loaded.
The pages that users open first, and any that is saved, get a real kernel.
"""

import argparse
import atexit
import gc
import json
import multiprocessing
import os
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from joblib.externals.loky import get_reusable_executor
from traitlets.config import Config

ROOT = Path(__file__).resolve().parents[1]
WORKERS = 2
CELL_SECONDS = 600
OPENED_FIRST = ["index.ipynb", "01_your_data.ipynb"]
BAR_FRAME = re.compile(r"\r[^\n]*")  # a progress bar redraws its line after a carriage return
STYLED_TABLE = re.compile(r'<table id="(T_[0-9a-f]+)"')
PRELOADED = [
    "IPython",
    "ipykernel",
    "nbformat",
    "pandas",
    "scipy.optimize",
    "scipy.stats",
    "matplotlib.pyplot",
    "seaborn",
    "joblib",
    "pytest",
    "fastcore.test",
    "mcnar_nb",
]


class Shell(InteractiveShell):
    def enable_gui(self, gui: str | None = None) -> None:
        "Inline plots need no event loop."


def in_shell(path: Path) -> str | None:
    "What went wrong, if anything. Plots and tables are rendered, as a kernel would render them."
    gc.freeze()  # a collection would copy every page that this process shares with its parent
    cells = json.loads(path.read_bytes())["cells"]
    os.chdir(path.parent)
    shell = Shell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.enable_matplotlib("inline")
    try:
        for source in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
            with capture_output() as output:
                result = shell.run_cell(source)
            if not result.success or "Traceback (most recent call last)" in output.stdout:
                return f"{source}\n{output.stdout}"
        return None
    finally:
        # A forked process skips the exit handlers, and would wait for joblib's idle workers.
        if multiprocessing.active_children():
            get_reusable_executor(reuse=True).shutdown()
        atexit._run_exitfuncs()


def join_streams(cell: nbformat.NotebookNode) -> None:
    "A kernel sends printed text in pieces, cut wherever its timer happened to fire."
    joined: list[nbformat.NotebookNode] = []
    for output in cell.outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    cell.outputs = joined


def drop_progress_bars(cell: nbformat.NotebookNode) -> None:
    "Whether a bar appears depends on the machine, and a page would show every frame of it."
    for output in cell.outputs:
        if output.get("name") == "stderr":
            output.text = BAR_FRAME.sub("", output.text)
    cell.outputs = [output for output in cell.outputs if output.get("text") != ""]


def name_tables(cell: nbformat.NotebookNode) -> None:
    "pandas names a styled table at random. We name it by its cell and place, which a rerun keeps."
    for place, output in enumerate(cell.outputs):
        html = output.get("data", {}).get("text/html", "")
        if table := STYLED_TABLE.search(html):
            output.data["text/html"] = html.replace(table[1], f"T_{cell.id}_{place}")


def tidy_outputs(notebook: nbformat.NotebookNode) -> None:
    "Leave only what a rerun would repeat, so that a diff shows the figures that changed."
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        drop_progress_bars(cell)
        join_streams(cell)
        name_tables(cell)


def in_kernel(path: Path, save: bool) -> str | None:
    "What went wrong, if anything."
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError
    from nbdev.clean import clean_nb

    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=CELL_SECONDS,
        record_timing=False,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": path.parent}},
    )
    try:
        client.execute()
    except CellExecutionError as error:
        return str(error)
    if save:
        tidy_outputs(notebook)
        clean_nb(notebook)
        nbformat.write(nbformat.from_dict(notebook), path)
    return None


def run(path: Path, save: bool) -> bool:
    started = time.perf_counter()
    fault = in_kernel(path, save) if save or path.name in OPENED_FIRST else in_shell(path)
    if fault:
        print(f"FAILED {path}\n{fault}", flush=True)
    else:
        print(f"ok {path.parent.name}/{path.name} ({time.perf_counter() - started:.0f} s)", flush=True)
    return not fault


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="default: every notebook")
    parser.add_argument("--save", action="store_true")
    args = parser.parse_args()
    everything = sorted(p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)
    paths = [path.resolve() for path in args.paths] or everything
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    if not args.save:  # a kernel loads its own
        context.set_forkserver_preload(PRELOADED)
    with ProcessPoolExecutor(WORKERS, context, max_tasks_per_child=1) as pool:
        passed = list(pool.map(partial(run, save=args.save), paths))
    print(f"notebooks: {sum(passed)} passed, {passed.count(False)} failed")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
