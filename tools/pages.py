r"""What nbdev does to each notebook before Quarto renders it.

nbdev's usual site hides a module's source and shows its docstrings. Here the source is half of the text. So
`pyproject.toml` turns those steps off, and names this one in their place. It needs nothing of nbdev, and no
user of the package loads it.

A notebook must read in Jupyter too. There a citation is a link to the bibliography, and an equation has a
plain `\tag`. On the site they become Quarto's own, with a preview under the pointer.
Quarto counts a page's equations itself, so those that carry the paper's numbers stay as they are.
"""

import ast
import re
from pathlib import Path
from typing import Any

_CITATION = re.compile(r"(\()?\[([^\]]+)\]\([\w./]*bibliography\.ipynb#([^)]+)\)(?(1)\))")
_EQUATION = re.compile(r"\$\$((?:(?!\$\$).)*?)\s*\\tag\{([^}]+)\}\s*\$\$", re.DOTALL)
_NO_PROSE = re.compile(r"(\$\$.*?\$\$|\$[^$\n]+\$|`[^`]*`|\[[^\]]*\]\([^)]*\))", re.DOTALL)


def cited(markdown: str) -> str:
    "Links to the bibliography as citations."

    def citation(link: re.Match[str]) -> str:
        bracket, text, key = link.groups()
        if bracket:
            return f"[@{{{key}}}]"
        return f"@{{{key}}}" if re.search(r"\d{4}\)?$", text) else f"{text} [-@{{{key}}}]"

    return _CITATION.sub(citation, markdown)


def cross_referenced(markdown: str, count: int) -> str:
    "Equations tagged 1 to `count` as Quarto's, and their bare numbers in the prose as links."
    # By our convention, "equation (5)" is another page's.

    def link(found: re.Match[str]) -> str:
        return f"([-@eq-{found[1]}])" if int(found[1]) <= count else found[0]

    pieces = _NO_PROSE.split(markdown)
    pieces[::2] = [re.sub(r"(?<!\S)(?<!equation )\(([1-9]\d?)\)", link, prose) for prose in pieces[::2]]
    return _EQUATION.sub(r"$$\1$$ {#eq-\2}", "".join(pieces))


# An exported cell is framed and named by what it defines; one that only imports is
# dropped. A table's heading may break at its underscore, so that an interval fits a phone.
def defined_names(source: str) -> list[str]:
    names = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names.append(
                ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target).strip("()")
            )
    return [name for name in names if name != "_all_"]


def _frame_source(cell: Any, in_module: bool) -> None:
    directives = cell.directives_.keys()
    if directives & {"default_exp", "export", "exports", "exporti"}:
        names = ", ".join(defined_names(cell.source))
        fold = "true" if "export" in directives else "show"
        cell.source = (
            f'#| code-fold: {fold}\n#| code-summary: "Source: {names}"\n{cell.source}' if names else None
        )
    elif in_module and all(
        isinstance(node, ast.Import | ast.ImportFrom) for node in ast.parse(cell.source).body
    ):
        cell.source = f"#| code-fold: true\n#| code-summary: Imports\n{cell.source}"


# Printed prose wraps on a phone. A printed table scrolls, and so does a summary, which is indented.
_SENTENCE = re.compile(r"(?m)^\w\S* (?:\S+ ){11}")


def _inline_html(data: dict[str, Any]) -> None:
    "For an HTML output, Quarto would load RequireJS from the web."
    html = "".join(data.pop("text/html"))
    html = re.sub(r"(<th\b[^>]*>)([^<]+)", lambda cell: cell[1] + cell[2].replace("_", "_<wbr>"), html)
    data["text/markdown"] = f"````{{=html}}\n{html}\n````"


# A reader can always tell what is the paper's. The default's pages, and those of our
# completion, open with a notice.
OUR_FOLDERS = ("completion", "model", "extensions")
NOTICE = """::: {.callout-note appearance="simple"}
This page goes beyond Choi and Yuan's paper. See [what is ours](/extensions/01_overview.ipynb).
:::

"""


class Page:
    "An nbdev processor. It runs after nbdev's own, which put the title and the summary in a first, raw cell."

    def __init__(self, nb: Any) -> None:
        self.nb = nb

    def begin(self) -> None:
        path, cells = Path(self.nb.path_), self.nb.cells
        if number := re.match(r"\d+", path.name):
            cells[0].source = cells[0].source.replace("---\n", f"---\norder: {int(number[0])}\n", 1)
        prose = [cell for cell in cells if cell.cell_type == "markdown"]
        tags = [tag for cell in prose for tag in re.findall(r"\\tag\{([^}]+)\}", cell.source)]
        counted = tags == [str(k) for k in range(1, len(tags) + 1)]
        for cell in prose:
            cell.source = cited(cross_referenced(cell.source, len(tags)) if counted else cell.source)
        if path.parent.name in OUR_FOLDERS:
            prose[0].source = NOTICE + prose[0].source
        in_module = any("default_exp" in cell.directives_ for cell in cells[1:] if cell.cell_type == "code")
        for cell in (cell for cell in cells if cell.cell_type == "code"):
            _frame_source(cell, in_module)
            printed = "".join("".join(each.get("text", "")) for each in cell.get("outputs", []))
            if cell.source and _SENTENCE.search(printed):
                cell.source = f"#| classes: prints-prose\n{cell.source}"
            for data in (output.get("data", {}) for output in cell.get("outputs", [])):
                if "text/html" in data:
                    _inline_html(data)
