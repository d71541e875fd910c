"""Build the site from the notebooks' stored outputs: with Quarto if it is installed, else smalldocs.

The settings are the `_quarto.yml` beside the folder of notebooks.
No notebook is run. The site loads nothing from the web, and a broken link fails the build.
"""

import argparse
import ast
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from fnmatch import fnmatchcase
from html.parser import HTMLParser
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import yaml
from fastcore.nbio import NbCell, mk_cell, read_nb, write_nb
from nbdev.process import NBProcessor
from nbdev.processors import clean_show_doc, hide_, hide_line, strip_ansi

ROOT = Path(__file__).resolve().parents[1]
KATEX_PIN = ROOT / "tools" / "katex.txt"
KATEX_CDN = re.compile(r"https://cdn\.jsdelivr\.net/npm/katex@[^/]+/dist/")
# A relative link to a notebook, inline or as a reference.
NOTEBOOK_LINK = re.compile(r"(\]\(|^\[[^\]]+\]: +)([^\s():#]+\.ipynb)", re.MULTILINE)
TABLE_HEADING = re.compile(r"(<th\b[^>]*>)([^<]+)")


def unnumbered(path: str) -> str:
    "A notebook's path without its number, so that a page keeps its address when chapters move."
    return re.sub(r"(^|/)\d+[a-z]?_(?=[^/]+$)", r"\1", path)


def named_pages(entries: list[Any]) -> Iterator[str]:
    "The pages that the sidebar names one by one."
    for entry in entries:
        if isinstance(entry, str):
            yield entry
        elif "href" in entry:
            yield entry["href"]
        else:
            yield from named_pages(entry.get("contents", []))


def expand(entries: list[Any], unnamed: list[str]) -> list[Any]:
    "The entries with each `auto:` replaced by the `unnamed` pages that it matches, and no empty section."
    expanded: list[Any] = []
    for entry in entries:
        if isinstance(entry, str) or "href" in entry:
            expanded.append(entry)
        elif "auto" in entry:
            expanded += [page for page in unnamed if fnmatchcase(page, entry["auto"])]
        elif contents := expand(entry["contents"], unnamed):
            expanded.append(entry | {"contents": contents})
    return expanded


def take_notices(entries: list[Any]) -> dict[str, str]:
    "Remove each section's `notice:`, which no renderer knows, and return it for each of its pages."
    notices: dict[str, str] = {}
    for entry in entries:
        if isinstance(entry, dict) and "contents" in entry:
            if notice := entry.pop("notice", None):
                notices |= dict.fromkeys(named_pages(entry["contents"]), notice)
            notices |= take_notices(entry["contents"])
    return notices


def defined_names(source: str) -> list[str]:
    names = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            names.append(ast.unparse(target).strip("()"))
    return [name for name in names if name != "_all_"]  # which only tells nbdev what to re-export


def fold_exports(cell: NbCell) -> None:
    "Show `exports` and `exporti` cells, fold `export` cells under their names, and drop the preamble."
    directives = cell.directives_.keys()
    if cell.cell_type != "code" or not directives & {"default_exp", "export", "exports", "exporti"}:
        return
    names = defined_names(cell.source)
    if names or "exports" in directives:
        fold = "show" if directives & {"exports", "exporti"} else "true"
        summary = "Source: " + ", ".join(names) if names else "Source"
        cell.source = f'#| code-fold: {fold}\n#| code-summary: "{summary}"\n{cell.source}'
    else:
        cell.source = ""


def fold_imports(cells: list[NbCell]) -> None:
    "Let a module's chapter open with its question. A guide keeps its imports in view, to be copied."
    if any("default_exp" in cell.source for cell in cells):
        for cell in takewhile(lambda cell: cell.cell_type != "markdown", cells):
            if cell.source.startswith(("import ", "from ")):
                cell.source = f"#| code-fold: true\n#| code-summary: Imports\n{cell.source}"


def relink(markdown: str) -> str:
    return NOTEBOOK_LINK.sub(lambda link: link[1] + unnumbered(link[2]), markdown)


def breakable_headings(html: str) -> str:
    "Let a heading such as `conf_high` wrap at its underscore, so that the table fits a phone."
    return TABLE_HEADING.sub(lambda heading: heading[1] + heading[2].replace("_", "_<wbr>"), html)


def stage_notebook(nbs: Path, name: str, stage: Path, notice: str | None) -> list[str]:
    "Write the notebook as the renderers should see it, and return what is wrong with it."
    notebook = read_nb(nbs / name)
    head = re.fullmatch(r"# (.+)\s+> (.+)", notebook.cells[0].source.strip()) if notebook.cells else None
    if not head:
        return [f"{name}: the first cell must hold only `# Title` and `> summary`"]
    # Checked while the numbers are still there, so that the link works in Jupyter too.
    links = [
        link[2]
        for cell in notebook.cells
        if cell.cell_type == "markdown"
        for link in NOTEBOOK_LINK.finditer(cell.source)
    ]
    problems = [f"{name}: broken link {link}" for link in links if not ((nbs / name).parent / link).is_file()]
    front = yaml.safe_dump({"title": head[1], "description": relink(head[2])}, allow_unicode=True)
    notebook.cells[0] = mk_cell(f"---\n{front}---", "raw")
    fold_imports(notebook.cells)
    if notice:
        notebook.cells.insert(1, mk_cell(f"::: {{.section-notice}}\n{notice}\n:::", "markdown"))
    steps = [strip_ansi, hide_line, clean_show_doc, fold_exports, hide_]
    NBProcessor(nb=notebook, procs=steps, rm_directives="quarto").process()
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = relink(cell.source)
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/html" in data:  # for an HTML output, Quarto would load RequireJS from the web
                html = breakable_headings("".join(data.pop("text/html")))
                data["text/markdown"] = f"````{{=html}}\n{html}\n````"
            elif "text/markdown" in data:
                data["text/markdown"] = relink("".join(data["text/markdown"]))
    write_nb(notebook, stage / unnumbered(name))
    return problems


def stage_project(nbs: Path, stage: Path, quarto: bool) -> list[str]:
    "Copy the project to `stage`, ready to render, and return what is wrong with it."
    shutil.copytree(nbs, stage, ignore=shutil.ignore_patterns(".*", "*.ipynb"))
    paths = (path.relative_to(nbs) for path in nbs.rglob("*.ipynb"))
    names = sorted(path.as_posix() for path in paths if not any(part[0] == "." for part in path.parts))
    problems = []
    pages: dict[str, str] = {}  # each page's notebook
    for name in names:
        if (first := pages.setdefault(unnumbered(name), name)) != name:
            problems.append(f"{first} and {name} would be the same page; rename one")

    config = yaml.safe_load((nbs.parent / "_quarto.yml").read_text("utf-8"))
    bar = config["website"]["sidebar"]
    named = set(named_pages(bar["contents"]))
    bar["contents"] = expand(bar["contents"], [page for page in pages if page not in named])
    notices = take_notices(bar["contents"])
    config["project"]["resources"] = ["assets/*.svg"]
    if quarto:  # smalldocs always uses KaTeX and leaves HTML tables alone, and refuses these keys
        config["format"]["html"] |= {"html-math-method": "katex", "html-table-processing": "none"}
    (stage / "_quarto.yml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")

    listed = set(named_pages(bar["contents"]))
    for page in sorted(listed - pages.keys()):
        problems.append(f"_quarto.yml lists {page}, but no notebook has that path without its number")
    for page, name in pages.items():
        if page not in listed:
            problems.append(f"{name} is in no section of the sidebar in _quarto.yml")
        problems += stage_notebook(nbs, name, stage, notices.get(page))
    return problems


def katex() -> Path:
    "The folder of KaTeX's files, which pip fetches the first time."
    cache = ROOT / ".katex_cache"
    pin = cache / KATEX_PIN.name
    if not pin.exists() or pin.read_bytes() != KATEX_PIN.read_bytes():
        with tempfile.TemporaryDirectory() as folder:
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
            if subprocess.run([*pip, "--no-deps", "--target", folder, "-r", KATEX_PIN]).returncode:
                sys.exit("pip could not fetch KaTeX (tools/katex.txt). The first build needs PyPI.")
            shutil.copytree(next(Path(folder).rglob("katex.min.js")).parent, cache, dirs_exist_ok=True)
        shutil.copy(KATEX_PIN, pin)
    return cache


def make_offline(site: Path) -> None:
    "Serve KaTeX from the site itself, and the search index also as a script (see file-search.html)."
    source, local = katex(), site / "site_libs" / "katex"
    for pattern in ["LICENSE", "katex.min.*", "contrib/auto-render.min.js", "fonts/*.woff2"]:
        for path in source.glob(pattern):
            copy = local / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    for page in site.rglob("*.html"):
        relative = Path(os.path.relpath(local, page.parent)).as_posix()
        page.write_text(KATEX_CDN.sub(relative + "/", page.read_text("utf-8")), "utf-8")
    index = (site / "search.json").read_text("utf-8")
    (site / "search.js").write_text(f"window.searchIndex = {index};", "utf-8")


class Page(HTMLParser):
    "The anchors of a built page, and the addresses that it links to or loads."

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = set()
        self.addresses: set[tuple[str, str]] = set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for key, value in attrs if key == "id"}
        self.addresses |= {(tag, value) for key, value in attrs if key in ("href", "src") and value}


def broken_links(site: Path) -> list[str]:
    "Links to no page, file or heading of the site, and anything loaded from the web."
    pages = {path.resolve(): Page(path) for path in sorted(site.rglob("*.html"))}
    problems = []
    for path, page in pages.items():
        name = path.relative_to(site).as_posix()
        for tag, address in sorted(page.addresses):
            url = urlsplit(address)
            if url.scheme or url.netloc:
                if tag != "a" and url.scheme != "data":
                    problems.append(f"{name} loads {address} from outside the site")
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            target = target / "index.html" if target.is_dir() else target
            lost = url.fragment and target in pages and unquote(url.fragment) not in pages[target].anchors
            if lost or not (target.is_file() and target.is_relative_to(site)):
                problems.append(f"{name}: broken link {address}")
    return problems


def stop_on(problems: list[str]) -> None:
    if problems:
        sys.exit("The site was not built:\n  " + "\n  ".join(problems))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nbs", type=Path, default=ROOT / "nbs", help="the notebooks (default: nbs)")
    parser.add_argument("--out", type=Path, default=ROOT / "_docs", help="the site (default: _docs)")
    parser.add_argument("--smalldocs", action="store_true", help="use smalldocs even if Quarto is installed")
    args = parser.parse_args()
    site = args.out.resolve()
    if any(site.glob("*")) and not (site / "site_libs").is_dir():
        sys.exit(f"{args.out} would be replaced, but is not a built site. Choose another folder.")
    quarto = not args.smalldocs and shutil.which("quarto")
    with tempfile.TemporaryDirectory() as folder:
        stage = Path(folder) / "project"
        stop_on(stage_project(args.nbs.resolve(), stage, bool(quarto)))
        smalldocs = [sys.executable, "-m", "smalldocs.cli", "render", "--quiet", "--strict"]
        if subprocess.run([quarto, "render", "--no-execute"] if quarto else smalldocs, cwd=stage).returncode:
            sys.exit("The site was not built: see the renderer's message above.")
        built = stage / "_docs"
        make_offline(built)
        stop_on(broken_links(built.resolve()))
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(built, site)
    count, home = len(list(site.rglob("*.html"))), os.path.relpath(site / "index.html")
    print(f"site: {count} pages built with {'Quarto' if quarto else 'smalldocs'}; open {home}")


if __name__ == "__main__":
    main()
