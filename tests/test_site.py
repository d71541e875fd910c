"""The site that `make docs` has built reads well in an offline browser, and its checks notice faults."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
NBS = ROOT / "nbs"
BUILD = ROOT / "tools" / "build_site.py"
TOOL = runpy.run_path(BUILD)
NOTEBOOKS = [path for path in sorted(NBS.rglob("*.ipynb")) if ".ipynb_checkpoints" not in path.parts]
PHONE, DESKTOP = {"width": 375, "height": 700}, {"width": 1366, "height": 800}
LAPTOP_WIDTHS = [1280, 1366]

# Runs in the page, and returns its faults.
INSPECT = r"""async () => {
  await document.fonts.ready;
  const faults = [], all = (selector) => [...document.querySelectorAll(selector)];
  const note = (fault, text) => faults.push(`${fault}: ${text.trim().slice(0, 90)}`);

  // KaTeX marks a syntax error with a class, and an unknown command with its error colour alone.
  for (const e of all('.katex-error, .katex mstyle[mathcolor="#cc0000"]'))
    note("KaTeX error", e.title || e.textContent);
  const prose = document.querySelector("main").cloneNode(true);
  prose.querySelectorAll(".katex, .katex-error, pre, code, script, style, .cell-output table")
    .forEach((e) => e.remove());
  // A dollar before a digit is money, unless a second one closes it.
  // Pandoc drops a TeX command that it meets in prose, and leaves the dollars around it.
  const tex = /(\$\s+\$|\$(?!\d)\S|\$\d[^$\n]*[^\s$]\$|\$\d\$|\\[a-zA-Z]{2,}|\\[(\[]).{0,60}/g;
  for (const [found] of prose.textContent.matchAll(tex)) note("unrendered mathematics", found);
  for (const [found] of prose.textContent.matchAll(/(^:::|\{=html\}|\]\(\S+\)).{0,60}/gm))
    note("unrendered Markdown", found);

  for (const image of all("img")) if (!image.naturalWidth) note("missing image", image.src);

  // The layout clips what sticks out, so the document's own width would not show it.
  const width = document.documentElement.clientWidth;
  const visit = (e) => {
    const scrolls = /auto|scroll|hidden/.test(getComputedStyle(e).overflowX);
    const box = e.getBoundingClientRect();
    if (box.right > width + 1) note("overflow", e.textContent || e.tagName);
    else if (!scrolls) {
      const before = faults.length;
      [...e.children].forEach(visit);
      const spills = e.clientWidth && box.left + e.scrollWidth > width + 1;
      if (spills && faults.length === before) note("overflow", e.textContent);
    }
  };
  visit(document.querySelector("main"));
  if (document.documentElement.scrollWidth > width) note("overflow", "the page scrolls sideways");

  for (const heading of all("main th").filter((e) => e.textContent === "conf_high")) {
    const frame = heading.closest(".cell-output, main").getBoundingClientRect();
    if (heading.getBoundingClientRect().right > frame.right + 1)
      note("hidden interval", heading.parentElement.textContent.replace(/\s+/g, " "));
  }

  // A summary's headings are paragraphs in bold. A table's wrapper stands for the table.
  const LEAST_GAP = 4, edges = (e) => e.getBoundingClientRect();
  for (const heading of all("main :is(h2, h3, h4, p:has(> strong:only-child))")) {
    const [above, below] = [heading.previousElementSibling, heading.nextElementSibling]
      .map((e) => (e?.matches("table") ? e : e?.querySelector(":scope > table")));
    const gaps = [
      above ? edges(heading).top - edges(above).bottom : Infinity,
      below ? edges(below).top - edges(heading).bottom : Infinity,
    ];
    if (edges(heading).height && Math.min(...gaps) < LEAST_GAP) note("touches a table", heading.textContent);
  }
  return faults;
}"""


# The same, for text that is too faint: by WCAG's ratio, against the backgrounds behind it.
CONTRAST = r"""() => {
  const parse = (colour) => [...colour.match(/[\d.]+/g).map(Number), 1];
  const over = (top, under) => under.map((value, k) => top[3] * top[k] + (1 - top[3]) * value);
  const behind = (e) =>
    e ? over(parse(getComputedStyle(e).backgroundColor), behind(e.parentElement)) : [255, 255, 255];
  const linear = (value) => (value /= 255) <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
  const light = (colour) =>
    0.05 + [0.2126, 0.7152, 0.0722].reduce((sum, w, k) => sum + w * linear(colour[k]), 0);
  const faults = new Map();
  for (const e of document.querySelectorAll("body *:not(.katex *)")) {
    const hasText = [...e.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
    if (!hasText || !e.checkVisibility()) continue;
    const back = behind(e), ratio = light(over(parse(getComputedStyle(e).color), back)) / light(back);
    if (Math.max(ratio, 1 / ratio) < 4.5) faults.set(e.tagName + e.className, e.textContent.slice(0, 60));
  }
  return [...faults].map(([kind, text]) => `faint: ${kind}: ${text}`);
}"""


def needs_quarto():
    if not shutil.which("quarto"):
        pytest.skip("the site needs Quarto")


def small_site(folder, pages):
    "The site's own settings and style, built around a few notebooks given as lists of cells."
    nbs = folder / "nbs"
    shutil.copytree(NBS / "assets", nbs / "assets")
    (folder / "mcnar_nb").mkdir()
    for name in ["pyproject.toml", "nbs/references.yaml", "nbs/nbdev.yml"]:
        shutil.copy(ROOT / name, folder / name)
    config = yaml.safe_load((NBS / "_quarto.yml").read_text("utf-8"))
    config["website"]["sidebar"]["contents"] = ["index.ipynb", {"auto": "guides/*"}]
    (nbs / "_quarto.yml").write_text(yaml.safe_dump(config), "utf-8")
    for name, cells in ({"index": []} | pages).items():
        cells = [f"# Page {name}\n\n> A summary.", *cells]
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        (nbs / name).parent.mkdir(exist_ok=True)
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
        nbformat.write(new_notebook(cells=cells, metadata=kernel), nbs / f"{name}.ipynb")
    result = subprocess.run([sys.executable, BUILD], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return folder / "_docs"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@contextmanager
def serve(site):
    "The site's address, one folder below the host's root, as on GitHub Pages."
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{site.name}/"
        finally:
            server.shutdown()


def faults_by_page(browser, site, theme="light"):
    "Visit every page at a phone's width. A request for anything outside the site is stopped unsent."
    found, events = {}, []
    with serve(site) as address, browser.new_context(viewport=PHONE, color_scheme=theme) as context:
        page = context.new_page()

        def stop(route):
            events.append(f"request leaves the site: {route.request.url}")
            route.abort()

        page.route(lambda url: not url.startswith(address), stop)
        page.on("response", lambda reply: reply.status < 400 or events.append(f"not found: {reply.url}"))
        page.on("pageerror", lambda error: events.append(f"script error: {error}"))
        for path in sorted(site.rglob("*.html")):
            name = path.relative_to(site).as_posix()
            page.goto(address + name)
            found[name] = page.evaluate(INSPECT) + page.evaluate(CONTRAST) + events
            events.clear()
    return {name: faults for name, faults in found.items() if faults}


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not chromium:
        pytest.skip("no Chromium on PATH")
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def site():
    needs_quarto()
    if not (ROOT / "_docs" / "index.html").exists():
        pytest.skip("run `make docs` first")
    return ROOT / "_docs"


def test_the_sidebar_is_a_readers_path_through_every_page(site):
    bar = (site / "index.html").read_text("utf-8").split('id="quarto-sidebar"')[1].split("</nav>")[0]
    listed = re.findall(r'<a href="\./([\w/]+\.html)"', bar)
    assert set(listed) == {path.relative_to(site).as_posix() for path in site.rglob("*.html")}
    folders = list(dict.fromkeys(name.split("/")[0] for name in listed))
    in_order = "index.html guides paper extensions completion model evidence reference".split()
    built = [name for name in in_order if (site / name).exists()]
    assert folders[: len(built)] == built
    assert listed.index("guides/your_data.html") < listed.index("guides/staggered.html")


def test_every_notebook_is_a_page_and_none_names_this_machine(site):
    built = {path.parent.relative_to(site) for path in site.rglob("*.html")}
    left_out = {path.parent.relative_to(NBS) for path in NOTEBOOKS} - built
    assert left_out in (set(), set(map(Path, TOOL["NOT_IN_QUICK"])))
    assert len(list(site.rglob("*.html"))) == sum(path.parent.relative_to(NBS) in built for path in NOTEBOOKS)
    for path in [*site.rglob("*.html"), site / "search.json"]:
        text = path.read_text("utf-8")
        assert f"{ROOT}{os.sep}" not in text and sys.prefix + os.sep not in text, path.name


def test_each_file_that_a_benchmark_reads_has_a_source():
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "benchmarks").glob("*.py"))
    files = set(re.findall(r'\("(\w+\.csv(?:\.gz)?)", ', scripts))
    sources = (NBS / "reference" / "04_panels.ipynb").read_text("utf-8")
    assert {"prop99.csv", "aus_retail.csv.gz"} <= files
    assert not {file for file in files if f"`{file}`" not in sources}


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_page_reads_offline_on_a_phone(browser, site, theme):
    faults = faults_by_page(browser, site, theme)
    assert not faults, json.dumps(faults, indent=2, ensure_ascii=False)


def test_search_finds_a_page(browser, site):
    with serve(site) as address, browser.new_context(viewport=DESKTOP) as context:
        page = context.new_page()
        page.goto(address + "paper/debiasing.html")
        page.locator("#quarto-search input").fill("gsynth")  # key by key, the results move under the click
        page.locator(".search-result-link", has_text="Coming from fect").first.click()
        page.wait_for_url("**/from_fect.html*")
        assert page.locator("h1.title").last.text_content().strip() == "Coming from fect or gsynth"


@pytest.mark.parametrize(
    "query, pages",
    [
        ("cluster", "standard_errors|glossary"),
        ("percent", "marketing_experiment|policy_study|interface/estimates"),
        ("power", "marketing_experiment|interface/planning"),
        ("matrix completion", "guides/completing|interface/matrices"),
        ("fit", "interface/fitting"),
    ],
)
def test_search_leads_to_a_guide_or_the_reference(browser, site, query, pages):
    with serve(site) as address, browser.new_context(viewport=DESKTOP) as context:
        page = context.new_page()
        page.goto(address + "index.html")
        page.locator("#quarto-search input").fill(query)
        expect(links := page.locator(".search-result-link")).not_to_have_count(0)
        first = [link.get_attribute("href") for link in links.all()[:2]]
    assert re.search(pages, " ".join(first)) and "import numpy" not in (site / "search.json").read_text(
        "utf-8"
    )


def test_the_contents_show_beside_the_text_on_a_laptop(browser, site):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto((site / "guides" / "staggered.html").as_uri())
        for width in LAPTOP_WIDTHS:
            page.set_viewport_size({"width": width, "height": 720})
            expect(page.locator("#TOC")).to_be_in_viewport(ratio=1)
            text = page.locator("main").bounding_box()
            assert text["x"] + text["width"] <= page.locator("#TOC").bounding_box()["x"]


def test_only_our_extensions_are_marked_as_ours(site):
    marked = {
        path.relative_to(site).as_posix()
        for path in site.rglob("*.html")
        if "This page goes beyond" in path.read_text("utf-8")
    }
    ours = [
        "extensions/overview.html",
        "completion/bordered.html",
        "completion/variance.html",
        "model/filter.html",
    ]
    built = {name for name in ours if (site / name).exists()}
    assert built <= marked and "paper/variance.html" not in marked
    assert {name.split("/")[0] for name in marked} == {name.split("/")[0] for name in built}


def test_guides_show_no_assertion(site):
    guides = [site / "index.html", *site.glob("guides/*.html")]
    assert not [path.name for path in guides if ">assert<" in path.read_text("utf-8")]
    assert ">assert<" in (site / "parallel.html").read_text("utf-8")


def test_the_sidebar_opens_on_a_phone(browser, site):
    with serve(site) as address, browser.new_context(viewport=PHONE) as context:
        page = context.new_page()
        page.goto(address + "errors.html")
        link = page.locator("#quarto-sidebar").get_by_text("Start", exact=True)
        expect(link).not_to_be_in_viewport()
        page.click(".quarto-btn-toggle")
        link.click()
        expect(page.locator("h1.title").last).to_have_text("Quick start")


# A page holds one fault of each kind, so that none can pass for another.
PLANTED = {
    "first": {
        "unrendered mathematics": r"So $ \alpha $ is small.",
        "KaTeX error": r"So $\frac{1}{2}^a^b$.",
        "missing image": '<img src="data:image/png;base64,AAAA">',
        "request leaves the site": '<div style="background: url(/outside.png)">Text</div>',
        "faint": '<div style="color: #bbb">Text</div>',
        "overflow": '<div style="width: 600px">Text</div>',
    },
    "second": {
        "unrendered mathematics": "So $x + y is small.",
        "hidden interval": "|" + "estimate|" * 9 + "conf_high|\n" + "|-" * 10 + "|",
        "KaTeX error": r"So $\nosuchcommand x$.",
        "touches a table": '<div><h4 style="margin: 0">A</h4><table style="margin:0"><tr><td>1</table></div>',
    },
}
SOUND = [
    r"It costs \$5 if $x < 1$, by (1), as in [Xu (2017)](../reference/03_bibliography.ipynb#xu-2017).",
    "That is not another page's equation (1).",
    "$$" + "x + " * 60 + r"y \tag{1}$$",
    new_code_cell("#| export\nimport a_module_that_is_absent"),
    new_code_cell("#| exports\ndef shown(): ..."),
    new_code_cell("#| export\ndef folded(): ..."),
    new_code_cell("#| code-fold: true\n#| code-summary: Drawing\nplot()"),
    new_code_cell("#| hide\nconcealed = 1"),
    new_code_cell("1 / 0", outputs=[new_output("stream", text="a stored output")]),
]


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    needs_quarto()
    pages = {f"guides/{name}": list(faults.values()) for name, faults in PLANTED.items()}
    return small_site(tmp_path_factory.mktemp("planted"), pages | {"guides/01_sound": SOUND})


@pytest.mark.slow
def test_the_browser_notices_planted_faults(browser, planted):
    faults = faults_by_page(browser, planted)
    assert set(faults) == {f"guides/{name}.html" for name in PLANTED}
    for name, kinds in PLANTED.items():
        assert {found.split(":")[0] for found in faults[f"guides/{name}.html"]} == set(kinds)


@pytest.mark.slow
def test_a_page_shows_source_citations_and_stored_outputs_and_runs_nothing(planted):
    page = (planted / "guides" / "sound.html").read_text("utf-8")
    shown = [
        "Source: shown",
        "Source: folded",
        "Drawing<",
        "a stored output",
        'id="ref-xu-2017"',
        'href="#eq-1"',
        "another page’s equation (1)",
    ]
    assert not [text for text in shown if text not in page]
    assert not any(text in page for text in ["a_module_that_is_absent", "concealed", "#|"])


@pytest.mark.parametrize(
    "markup, problem",
    [
        ('<a href="b.ipynb">', "broken link b.ipynb"),
        ('<a href="index.html#nowhere">', "broken link index.html#nowhere"),
        ('<img src="absent.png">', "broken link absent.png"),
        ('<img src="https://example.invalid/a.png">', "from outside the site"),
    ],
)
def test_the_build_finds_broken_links(tmp_path, markup, problem):
    (tmp_path / "index.html").write_text(f'<h2 id="here"></h2><a href="./#here">{markup}')
    (found,) = TOOL["broken_links"](tmp_path)
    assert problem in found


@cache
def prose(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]


@cache
def anchors(path):
    "The names that Pandoc gives to a notebook's headings; for the bibliography, the keys of its entries."
    if path.name.endswith("bibliography.ipynb"):
        return {work["id"] for work in yaml.safe_load((NBS / "references.yaml").read_bytes())["references"]}
    text = "\n".join(prose(path))
    headings = (re.sub(r"[^\w\s.-]", "", each).lower().split() for each in re.findall(r"(?m)^#+ (.*)", text))
    return {"-".join(words) for words in headings}


def test_every_link_between_notebooks_has_its_target():
    """This needs no Quarto, and covers the pages that a quick build leaves out."""
    links = [
        (path, (path.parent / target).resolve(), anchor)
        for path in NOTEBOOKS
        for target, anchor in re.findall(r"\]\(([\w./]+\.ipynb)(?:#([^)]+))?\)", "\n".join(prose(path)))
    ]
    broken = [
        f"{path.name}: {target.name}#{anchor}"
        for path, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert len(links) > 500 and not broken


def formulas(path):
    "Each formula of a notebook's prose, and whether it is displayed."
    for text in prose(path):
        text = re.sub(r"(?s)(`+).*?\1|\\\$", "", text)
        for displayed, inline in re.findall(r"(?s)\$\$(.+?)\$\$|\$(?!\s)([^$]+)(?<!\s)\$(?!\d)", text):
            yield displayed or inline, bool(displayed)


def test_every_formula_can_be_typeset(browser):
    """This needs no Quarto either. One bad formula is planted."""
    found = [(path.name, *formula) for path in NOTEBOOKS for formula in formulas(path)]
    refused = """(formulas) => formulas.filter(([, tex, displayMode]) => {
      try { katex.renderToString(tex, {displayMode}); } catch { return true; }
    })"""
    bad = ["planted", r"\nosuchcommand x", False]
    with browser.new_context() as context:
        page = context.new_page()
        page.add_script_tag(path=TOOL["katex"]() / "katex.min.js")
        assert page.evaluate(refused, [*map(list, found), bad]) == [bad]
    assert len(found) > 1000


def test_each_first_cell_is_a_title_and_a_summary():
    """Anything more would vanish from the page."""
    assert not [path.name for path in NOTEBOOKS if not re.fullmatch(r"# .+\n\n> .+", prose(path)[0].strip())]


def test_the_sidebar_names_every_folder():
    settings = (NBS / "_quarto.yml").read_text("utf-8")
    assert {path.parent.name for path in NOTEBOOKS} - {"nbs"} == set(re.findall(r"(\w+)/\*", settings))
