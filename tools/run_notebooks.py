"""Run notebooks, each in a fresh Jupyter kernel; with --save, store their outputs for the site."""

import argparse
import sys
import time
from pathlib import Path

import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbdev.clean import clean_nb

ROOT = Path(__file__).resolve().parents[1]


def run(path: Path, save: bool) -> bool:
    notebook = nbformat.read(path, as_version=4)
    started = time.perf_counter()
    client = NotebookClient(
        notebook,
        timeout=600,
        record_timing=False,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": path.parent}},
    )
    try:
        client.execute()
    except CellExecutionError as error:
        print(f"FAILED {path}\n{error}", flush=True)
        return False
    if save:
        clean_nb(notebook)
        nbformat.write(nbformat.from_dict(notebook), path)
    print(f"ok {path.parent.name}/{path.name} ({time.perf_counter() - started:.0f} s)", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="default: every notebook")
    parser.add_argument("--save", action="store_true")
    args = parser.parse_args()
    everything = sorted(p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)
    paths = args.paths or everything
    passed = Parallel(n_jobs=min(2, len(paths)))(delayed(run)(path, args.save) for path in paths)
    print(f"notebooks: {sum(passed)} passed, {passed.count(False)} failed")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
