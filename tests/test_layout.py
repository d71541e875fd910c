"""Imports point one way through the package, and the notebooks' stored outputs are fit to publish."""

import ast
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[1]
# A module may import from its own layer and from those before it.
LAYERS = [
    *"errors arrays parallel data completion inference released".split(),
    *"model baselines causal present experiments".split(),
]
MACHINE_PATH = re.compile(
    r"(?<![\w.:/<-])(?:file://)?/(?:home|Users|root|tmp|var|private|opt|usr|mnt|work\w*)/\S*"
    r"|\b[A-Z]:\\+\w\S*|\S*site-packages\S*|(?<![\w./])" + re.escape(f"{ROOT}/")
)


def imports(node, package, lazy=False):
    "Each dotted name imported below `node`, and whether a function imports it."
    if isinstance(node, ast.Import):
        yield from ((alias.name, lazy) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        yield from ((f"{base}.{alias.name}", lazy) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, package, lazy or isinstance(node, ast.FunctionDef))


def wrong_imports(module, source):
    "What `module`, named as in `causal.fit`, imports against the order."
    rank, wrong = LAYERS.index(module.split(".")[0]), []
    for name, lazy in imports(ast.parse(source), f"mcnar_nb.{module}".rpartition(".")[0]):
        top, layer, *_ = *name.split("."), None
        if top in ("nbdev", "fastcore"):
            wrong.append(name)
        elif top == "mcnar_nb" and layer != "__version__":
            # The package's own namespace gathers what stands below `present`.
            needed = LAYERS.index(layer if layer in LAYERS else "present")
            if needed > rank and not (lazy and module == "causal.fit" and layer == "present"):
                wrong.append(name)
    return wrong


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
    wrong = {}
    for path in (ROOT / "mcnar_nb").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT / "mcnar_nb").with_suffix("").parts)
        if not module.startswith("_"):
            assert module.split(".")[0] in LAYERS, f"{module} has no place in LAYERS"
            wrong[module] = wrong_imports(module, path.read_text("utf-8"))
    assert "completion.fast" in wrong
    assert not {module: names for module, names in wrong.items() if names}


@pytest.mark.parametrize(
    "module, source, allowed",
    [
        ("inference.noise", "from ..completion.whole import WholeFit", True),
        ("completion.whole", "from ..inference import noise", False),
        ("completion.whole", "from .. import inference", False),
        ("errors", "import mcnar_nb.data.panel", False),
        ("data.panel", "import mcnar_nb as mc", False),
        ("data.panel", "from fastcore.basics import patch", False),
        ("causal.fit", "def plot():\n    from ..present.plots import plot", True),
        ("causal.fit", "from ..present.plots import plot", False),
        ("causal.effects", "def plot():\n    from ..present.plots import plot", False),
    ],
)
def test_the_layer_check_itself(module, source, allowed):
    assert (not wrong_imports(module, source)) == allowed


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


def test_a_saved_notebook_keeps_its_messages_and_loses_its_progress_bars(tmp_path):
    source = "import sys, tqdm\nprint('a warning', file=sys.stderr)\nsum(tqdm.trange(3, leave=False))"
    path = tmp_path / "bar.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    subprocess.run([sys.executable, ROOT / "tools" / "run_notebooks.py", "--save", path], check=True)
    message, result = nbformat.read(path, as_version=4).cells[0].outputs
    assert message.text == "a warning\n"
    assert result.data["text/plain"] == "3"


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
