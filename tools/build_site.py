"""Build the site into _docs with nbdev and Quarto, make it work without the web, and check its links.

No notebook is run: the pages show the stored outputs.
"""

import argparse
import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).resolve().parents[1]
KATEX_PIN = ROOT / "tools" / "katex.txt"
PACKAGE_FOLDERS = {path.parent.name for path in (ROOT / "mcnar_nb").glob("*/__init__.py")}
NOT_IN_QUICK = sorted(PACKAGE_FOLDERS - {"paper"} | {"evidence"})
SEARCHED = ("index.html", "guides", "interface", "reference", "paper", "extensions")
NOT_PROSE = re.compile(r'(?s)<(pre|h2|summary|style|script)\b.*?</\1>|<span class="math.*?</span>')
KATEX_CDN = re.compile(r"https://cdn\.jsdelivr\.net/npm/katex@[^/]+/dist/")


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
    "Serve KaTeX from the site itself."
    source, local = katex(), site / "site_libs" / "katex"
    for pattern in ["LICENSE", "katex.min.*", "contrib/auto-render.min.js", "fonts/*.woff2"]:
        for path in source.glob(pattern):
            copy = local / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    for page in site.rglob("*.html"):
        relative = Path(os.path.relpath(local, page.parent)).as_posix()
        page.write_text(KATEX_CDN.sub(relative + "/", page.read_text("utf-8")), "utf-8")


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


def broken_links(site: Path, left_out: Collection[str] = ()) -> list[str]:
    "Links to no page, file or heading, unless its folder was `left_out`; and anything loaded from the web."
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
            if target.parent.name in left_out:
                continue
            target = target / "index.html" if target.is_dir() else target
            lost = url.fragment and target in pages and unquote(url.fragment) not in pages[target].anchors
            if lost or not (target.is_file() and target.is_relative_to(site)):
                problems.append(f"{name}: broken link {address}")
    return problems


def prune_search(site: Path) -> None:
    "Keep the prose of the pages that readers look for, and of the evidence only its titles."
    kept = []
    for entry in json.loads((index := site / "search.json").read_text("utf-8")):
        name, _, anchor = entry["href"].partition("#")
        folder = name.partition("/")[0]
        if (folder in SEARCHED or folder == "evidence" and not anchor) and "bibliography" not in name:
            main = (site / name).read_text("utf-8").partition("<main")[2].partition("</main>")[0]
            part = main.partition(f'<section id="{anchor}"' if anchor else "</header>")[2].partition(">")[2]
            part = re.split(r'<section id="[^"]*" class="level2', part)[0]
            prose = NOT_PROSE.sub(
                " ", re.sub(r"(?s)<table.*?</table>", " ", part) if folder != "guides" else part
            )
            kept.append(entry | {"text": " ".join(html.unescape(re.sub(r"<[^>]*>", "", prose)).split())})
    index.write_text(json.dumps(kept), "utf-8")


def main() -> None:
    "Build the project in the working directory."
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the evidence and the internals")
    left_out = NOT_IN_QUICK if parser.parse_args().quick else []
    if not shutil.which("quarto"):
        sys.exit("The site needs Quarto on the path: https://quarto.org/docs/get-started/")
    shutil.rmtree("_proc", ignore_errors=True)  # nbdev keeps a prepared page until its notebook changes
    skipped = "|".join(["^[_.]", *(f"^{folder}$" for folder in left_out)])
    command = [Path(sys.executable).with_name("nbdev-docs"), "--skip-folder-re", skipped]
    if subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT / "tools")}).returncode:
        sys.exit("The site was not built: see the message above.")
    site = Path("_docs").resolve()
    make_offline(site)
    prune_search(site)
    if problems := broken_links(site, left_out):
        sys.exit("The site has faults:\n  " + "\n  ".join(problems))
    print(f"site: {len(list(site.rglob('*.html')))} pages; open _docs/index.html")


if __name__ == "__main__":
    main()
