"""The package works away from its checkout, with nothing but its declared requirements."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = "Scripts" if sys.platform == "win32" else "bin"

WHERE = """
import importlib.util, mcnar_nb
assert not any(map(importlib.util.find_spec, ["nbdev", "fastcore"]))
print(mcnar_nb.__file__)
"""


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module", autouse=True)
def no_borrowed_paths():
    with pytest.MonkeyPatch.context() as patch:
        for name in ["PYTHONPATH", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"]:
            patch.delenv(name, raising=False)
        patch.setenv("MPLBACKEND", "agg")
        yield


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    "A new git repository of the files as they stand, so that uncommitted work is tested too."
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-zco", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    run("git", *identity, "commit", "-m", "Snapshot", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    "By default, `build` makes the sdist and then the wheel from that."
    dist = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", dist, cwd=repository)
    return next(dist.glob("*.whl"))


@pytest.fixture
def git_url(repository):
    return "git+" + repository.as_uri()


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    "One environment for both routes: the first to install brings the requirements."
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", "--without-pip", folder, cwd=folder)
    yield folder
    shutil.rmtree(folder)  # pytest would keep its few hundred megabytes


def install(source, environment):
    "The environment's Python, once it has the package from this `source`."
    python = shutil.which("python", path=environment / SCRIPTS)
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "uninstall", "--yes", "mcnar_nb", cwd=environment)
    run(*pip, "install", "--no-compile", source, cwd=environment)
    return python


@pytest.fixture(scope="module")
def python(wheel, environment):
    return install(wheel, environment)


@pytest.mark.parametrize("route", ["wheel", pytest.param("git_url", marks=pytest.mark.slow)])
def test_the_installed_package_imports_and_runs_its_demo(route, request, environment, tmp_path):
    python = (
        request.getfixturevalue("python")
        if route == "wheel"
        else install(request.getfixturevalue(route), environment)
    )
    assert Path(run(python, "-c", WHERE, cwd=tmp_path).strip()).is_relative_to(environment)

    printed = run(environment / SCRIPTS / "mcnar", "demo", cwd=tmp_path)
    for year in range(1989, 2001):  # an estimate and the two ends of its interval, at the least
        assert re.search(rf"^\s*{year}\b(.*?\d\.\d){{3}}", printed, re.MULTILINE), printed
    assert (tmp_path / "prop99.png").read_bytes().startswith(b"\x89PNG")


NUMBER = re.compile(r"-?\d[\d,]*\.?\d*(?:e[+-]\d+)?")


@pytest.mark.parametrize(
    "page",
    [ROOT / "nbs" / "index.ipynb", *sorted(ROOT.glob("nbs/guides/*.ipynb"))],
    ids=lambda page: page.stem,
)
def test_a_guides_visible_code_is_a_script_that_prints_what_the_page_shows(page, python, tmp_path):
    cells = [cell for cell in json.loads(page.read_bytes())["cells"] if cell["cell_type"] == "code"]
    cells = [cell for cell in cells if "#| hide\n" not in cell["source"]]
    script = "\n".join("".join(cell["source"]) for cell in cells)
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert not re.search(r"echo: false|code-fold", script)
    assert script.count("plt.show()") == sum("image/png" in output.get("data", {}) for output in outputs)
    assert all("text" in output or "image/png" in output["data"] for output in outputs)

    (tmp_path / "guide.py").write_text(script, "utf-8")
    printed = run(python, "guide.py", cwd=tmp_path)
    shown = re.sub(
        r"(?m)^PanelWarning: .*\n", "", "".join("".join(output.get("text", "")) for output in outputs)
    )
    assert NUMBER.sub("0", printed).split() == NUMBER.sub("0", shown).split()
    found, expected = (
        [float(each.replace(",", "")) for each in NUMBER.findall(text)] for text in (printed, shown)
    )
    assert found == pytest.approx(expected, rel=0.01, abs=0.011)  # another machine may round otherwise


def test_the_references_examples_run_and_print_what_they_show(python, tmp_path):
    pages = (json.loads(page.read_bytes()) for page in sorted(ROOT.glob("nbs/interface/*.ipynb")))
    outputs = [output for page in pages for cell in page["cells"] for output in cell.get("outputs", [])]
    text = "\n".join("".join(output["data"]["text/markdown"]) for output in outputs)
    examples = re.findall(r"(?s)```python\n(>>> .*?)```", text)
    (tmp_path / "examples.txt").write_text("\n".join([">>> import mcnar_nb as mc", *examples]), "utf-8")
    run(python, "-m", "doctest", "-o", "NORMALIZE_WHITESPACE", "examples.txt", cwd=tmp_path)
    assert len(examples) > 40
