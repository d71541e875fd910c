"""The package works away from its checkout, with nothing but its declared requirements."""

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


@pytest.fixture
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


@pytest.mark.parametrize("route", ["wheel", pytest.param("git_url", marks=pytest.mark.slow)])
def test_the_installed_package_imports_and_runs_its_demo(route, request, environment, tmp_path):
    python = shutil.which("python", path=environment / SCRIPTS)
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "uninstall", "--yes", "mcnar_nb", cwd=tmp_path)
    run(*pip, "install", "--no-compile", request.getfixturevalue(route), cwd=tmp_path)
    assert Path(run(python, "-c", WHERE, cwd=tmp_path).strip()).is_relative_to(environment)

    printed = run(environment / SCRIPTS / "mcnar", "demo", cwd=tmp_path)
    for year in range(1989, 2001):  # an estimate and the two ends of its interval, at the least
        assert re.search(rf"^\s*{year}\b(.*?\d\.\d){{3}}", printed, re.MULTILINE), printed
    assert (tmp_path / "prop99.png").read_bytes().startswith(b"\x89PNG")
