"""Export the notebooks to the package, or with --check fail if the two differ.

nbdev leaves behind the module of a renamed notebook, so the export is made from nothing in a
scratch folder and then compared with, or copied over, the package.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "mcnar_nb"


def modules(root: Path) -> dict[Path, str]:
    return {path.relative_to(root): path.read_text("utf-8") for path in (root / PACKAGE).rglob("*.py")}


def fresh_export() -> dict[Path, str]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        shutil.copy(ROOT / "pyproject.toml", scratch)
        shutil.copytree(ROOT / "nbs", scratch / "nbs", ignore=shutil.ignore_patterns(".*"))
        (scratch / PACKAGE).mkdir()
        shutil.copy(ROOT / PACKAGE / "__init__.py", scratch / PACKAGE)
        subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=scratch, check=True)
        return modules(scratch)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    fresh, present = fresh_export(), modules(ROOT)
    stale = sorted(path for path in fresh | present if fresh.get(path) != present.get(path))
    if check and stale:
        sys.exit("Out of step with the notebooks (run `make export`): " + ", ".join(map(str, stale)))
    for path in stale:
        if path in fresh:
            (ROOT / path).parent.mkdir(exist_ok=True)
            (ROOT / path).write_text(fresh[path], "utf-8")
        else:
            (ROOT / path).unlink()


if __name__ == "__main__":
    main()
