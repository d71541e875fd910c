"""Imports point one way through the package, and the notebooks' stored outputs are fit to publish."""

import ast
import importlib.util
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import nbformat
import pytest

import mcnar_nb as mc
from mcnar_nb.causal.options import CHOICES
from mcnar_nb.completion.assembly import Recipe, impute
from mcnar_nb.methods.interface import Imputer
from mcnar_nb.methods.table import METHODS

ROOT = Path(__file__).resolve().parents[1]
# A module may import from its own layer and from those before it.
LAYERS = [
    *"arrays errors parallel data core inference paper completion model baselines methods".split(),
    *"causal storage checks present api planning cli experiments".split(),
]
# But these may import only from their own and the ones given.
SHARED = ["errors", "arrays", "parallel", "data", "core"]
ONLY_FROM = {"paper": SHARED, "model": [*SHARED, "inference"], "present": SHARED}
PACKAGE = ROOT / "mcnar_nb"
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text("utf-8")
    for path in PACKAGE.rglob("*.py")
    if not path.name.startswith("_")
}
MACHINE_PATH = re.compile(
    r"(?<![\w.:/<-])(?:file://)?/(?:home|Users|root|tmp|var|private|opt|usr|mnt|work\w*)/\S*"
    r"|\b[A-Z]:\\+\w\S*|\S*site-packages\S*|(?<![\w./])" + re.escape(f"{ROOT}/")
)


def imports(module, source):
    "Each dotted name that `module`, named as in `api.fit`, imports; in a function too."
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = f"mcnar_nb.{module}".rpartition(".")[0]
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def wrong_imports(module, source):
    "What `module` imports against the order."
    own = module.split(".")[0]
    allowed = [own, *ONLY_FROM.get(own, LAYERS[: LAYERS.index(own)])]
    wrong = []
    for name in imports(module, source):
        top, layer, *_ = *name.split("."), None
        ours = top == "mcnar_nb"
        if top in ("nbdev", "fastcore") or ours and layer not in allowed:
            wrong.append(name)
    return wrong


def method_questions(source):
    "The lines that compare something called a method with a method's name, or ask for a result's class."
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare) and "method" in ast.unparse(node):
            if METHODS.keys() & {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}:
                yield node.lineno
        if isinstance(node, ast.Call) and re.fullmatch(
            r"isinstance\(.*(Conditioned|Imputation)\)", ast.unparse(node)
        ):
            yield node.lineno


def unfit_outputs(notebook):
    found = []
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if output.output_type == "error":
            found.append(output.ename)
        if "\r" in output.get("text", ""):
            found.append("a progress bar")
        texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
        found += MACHINE_PATH.findall("\n".join([output.get("text", ""), *texts]))
    return found


def test_imports_follow_the_layers():
    wrong = {module: wrong_imports(module, source) for module, source in SOURCES.items()}
    assert "completion.solving" in wrong
    assert not {module: names for module, names in wrong.items() if names}


def test_no_modules_import_each_other():
    graph = {}
    for module, source in SOURCES.items():
        names = [name.removeprefix("mcnar_nb.") for name in imports(module, source)]
        graph[module] = {*names, *(name.rpartition(".")[0] for name in names)} & SOURCES.keys()
    assert "paper.debiasing" in graph["completion.solving"]
    TopologicalSorter(graph).prepare()  # raises on a circle


@pytest.mark.parametrize(
    "module, source, allowed",
    [
        ("inference.noise", "from ..core.whole import WholeFit", True),
        ("core.whole", "from ..inference import noise", False),
        ("core.whole", "from .. import inference", False),
        ("errors", "import mcnar_nb.data.panel", False),
        ("data.panel", "import mcnar_nb as mc", False),
        ("data.panel", "from fastcore.basics import patch", False),
        ("paper.variance", "from ..completion.solving import solve_fast", False),
        ("completion.solving", "from ..model.filter import Filter", False),
        ("present.paths", "from ..causal.model import Model", False),
        ("causal.model", "def plot():\n    from ..present.plots import draw", False),
        ("present.report", "from .. import __version__", False),
    ],
)
def test_the_layer_check_itself(module, source, allowed):
    assert (not wrong_imports(module, source)) == allowed


def test_nothing_but_the_methods_asks_which_method_ran():
    "The experiments do, as they compare methods; and so does the upgrade of a stored fit."
    planted = "a = options.method == 'twfe'\nb = isinstance(done, Conditioned)\nc = se == 'auto'"
    assert sorted(method_questions(planted)) == [1, 2]
    others = {
        name: text
        for name, text in SOURCES.items()
        if not name.startswith(("methods.", "experiments.", "storage"))
    }
    assert not {name: lines for name, text in others.items() if (lines := list(method_questions(text)))}


@pytest.mark.usefixtures("report_plots")
def test_a_new_method_is_one_function_and_one_line(monkeypatch, tmp_path):
    def by_two_way_effects(outcome, available, wanted, recipe, clusters):
        return impute(outcome, available, wanted, Recipe(rank=0, fixed_effects="two-way"), clusters=clusters)

    monkeypatch.setitem(METHODS, "did", Imputer("did", "imputed differences", by_two_way_effects))
    monkeypatch.setitem(CHOICES, "method", tuple(METHODS))  # as it is read on import
    columns = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
    fit = mc.fit(mc.datasets.prop99(), **columns, method="did")
    assert fit.effects().estimate[0] == pytest.approx(-27.35, abs=0.005) and fit.effects().std_error[0] > 0
    assert "did: imputed differences" in fit.report(tmp_path / "report.html").read_text("utf-8")


def test_each_module_comes_from_a_notebook_of_its_folder_and_name():
    for module, source in SOURCES.items():
        notebook = re.search(r"File to edit: \S*nbs/(\S+)\.ipynb", source)[1]
        if notebook.startswith("paper/"):  # a chapter has a title of its own
            assert module.startswith(("paper.", "experiments."))
        else:
            assert re.sub(r"\d+_", "", notebook) == module.replace(".", "/").replace("arrays", "notation")


def test_importing_the_package_loads_no_plotting_library():
    code = "import sys, mcnar_nb; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "mcnar_nb" in loaded
    assert not {"matplotlib", "seaborn"} & set(loaded)


def test_stored_outputs_hold_no_error_progress_bar_or_machine_path():
    paths = [path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    found = {str(path.relative_to(ROOT)): unfit_outputs(nbformat.read(path, as_version=4)) for path in paths}
    assert found
    assert not {name: faults for name, faults in found.items() if faults}


@pytest.mark.parametrize(
    "kind, fields, fit",
    [
        ("stream", {"text": "packs/year, https://example.org/home/page, data/tmp/a.csv"}, True),
        ("stream", {"text": "/tmp/ipykernel_1/2.py:3: PanelWarning"}, False),
        ("stream", {"text": "\rblocks:  50%"}, False),
        ("display_data", {"data": {"text/plain": "PosixPath('/home/a/b.csv')"}}, False),
        ("display_data", {"data": {"text/html": r"<p>C:\Users\a</p>"}}, False),
        ("error", {"ename": "ValueError", "evalue": "", "traceback": []}, False),
    ],
)
def test_the_output_check_itself(kind, fields, fit):
    cell = nbformat.v4.new_code_cell(outputs=[nbformat.v4.new_output(kind, **fields)])
    assert (not unfit_outputs(nbformat.v4.new_notebook(cells=[cell]))) == fit


@pytest.mark.slow
def test_the_notebook_runner_reports_each_kind_of_failure(tmp_path):
    sources = {
        "sets": "shared = 1\nimport matplotlib.pyplot as plt\nplt.plot([1, 2]);",
        "asserts": "assert 1 > 2",
        "borrows": "shared",
        "misdraws": "import matplotlib.pyplot as plt\nplt.title(r'$\\nosuchsymbol$');",
    }
    paths = [tmp_path / f"{name}.ipynb" for name in sources]
    for path, source in zip(paths, sources.values(), strict=True):
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    command = [sys.executable, ROOT / "tools" / "run_notebooks.py", *paths]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert set(re.findall(r"FAILED .*?(\w+)\.ipynb", done.stdout)) == {"asserts", "borrows", "misdraws"}


@pytest.mark.slow
def test_a_saved_notebook_keeps_its_messages_and_loses_its_progress_bars(tmp_path):
    source = "import sys, tqdm\nprint('a warning', file=sys.stderr)\nsum(tqdm.trange(3, leave=False))"
    path = tmp_path / "bar.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    subprocess.run([sys.executable, ROOT / "tools" / "run_notebooks.py", "--save", path], check=True)
    message, result = nbformat.read(path, as_version=4).cells[0].outputs
    assert message.text == "a warning\n"
    assert result.data["text/plain"] == "3"


@pytest.mark.slow
def test_saving_a_notebook_again_changes_nothing(tmp_path):
    source = "import pandas\nprint(1, flush=True)\nprint(2)\npandas.DataFrame([0.25]).style.format('{:.0%}')"
    path = tmp_path / "table.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    saved = set()
    for _ in range(2):
        subprocess.run([sys.executable, ROOT / "tools" / "run_notebooks.py", "--save", path], check=True)
        saved.add(path.read_text("utf-8"))
    assert len(saved) == 1
    printed, table = nbformat.read(path, as_version=4).cells[0].outputs
    assert printed.text == "1\n2\n"
    assert "25%" in table.data["text/html"]
