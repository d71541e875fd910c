"""The summary and the report say everything about a fit, and keep users' labels as text."""

import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.methods.table import METHODS
from mcnar_nb.present import report

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::mcnar_nb.PanelWarning")
COLUMNS = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
MARKUP = "<b>$x^$ & </title>"


@pytest.fixture(scope="module")
def marked():
    "Markup in every label, two invented arms, a covariate, dropped cells and a check that fails."
    data = mc.datasets.prop99()
    number = data.state.factorize()[0]
    data["treated"] = np.where(
        (data.year >= 1989) & (number < 12), [MARKUP + str(k % 2) for k in number], "C"
    )
    data[MARKUP + "x"] = np.random.default_rng(0).normal(size=len(data))
    data.loc[(number >= 20) & (data.year == 1972 + number % 9), "packs_per_capita"] = np.nan
    data = data.assign(state=MARKUP + data.state).rename(columns={"packs_per_capita": MARKUP * 4})
    return mc.fit(data, **COLUMNS | {"outcome": MARKUP * 4}, control="C", covariates=[MARKUP + "x"], se="iid")


@pytest.fixture(scope="module")
def written(marked, tmp_path_factory):
    figures = plt.get_fignums()
    path = marked.report(str(tmp_path_factory.mktemp("report") / "report.html"))
    assert plt.get_fignums() == figures
    return path


def test_the_summary_has_each_arm_the_coefficients_the_dropped_and_every_failure(marked):
    text, failed = " ".join(marked.summary().split()), marked.diagnostics().query("status == 'fail'")
    for row in marked.effects("arm").itertuples():
        assert f"{row.arm} {row.estimate:.2f}" in text
    assert len(failed) and all(meaning in text for meaning in failed.meaning)
    assert f"{MARKUP}x {marked.coef().estimate[0]:.2f}"[:-1] in text
    assert "19 cells in 19 units: the outcome is empty" in text and "Standard error: iid" in text
    assert "<b>" not in marked._repr_html_() and "&lt;b&gt;" in marked._repr_html_()


@pytest.mark.parametrize("scale", [1e-12, 1e-5, 1, 1e7, 1e15])
def test_the_summary_keeps_its_digits_at_any_scale(scale):
    data = mc.datasets.prop99()
    fit = mc.fit(data.assign(packs_per_capita=data.packs_per_capita * scale), **COLUMNS, rank=1)
    row = re.search(r"p_value\n(.*)", fit.summary())[1].split()[:4]
    np.testing.assert_allclose(
        [float(x.replace(",", "")) for x in row], fit.effects().iloc[0, :4], atol=0.05 * scale
    )
    assert max(map(len, row)) <= 13


def test_the_summary_loads_no_plotting_library():
    code = (
        f"import sys, mcnar_nb as mc; f = mc.fit(mc.datasets.prop99(), **{COLUMNS}); repr(f); f._repr_html_()"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", code + "; print(*sys.modules)"], text=True
    ).split()
    assert "mcnar_nb.present.summary" in loaded and not {"matplotlib", "seaborn"} & set(loaded)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        try:
            launched = driver.chromium.launch(executable_path=shutil.which("chromium"))
        except playwright.Error:
            pytest.skip("needs Chromium")
        yield launched


def test_the_report_stands_alone_in_a_browser_as_narrow_as_a_phone(marked, written, browser):
    with browser.new_page(viewport={"width": 360, "height": 700}, offline=True) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(written.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert requests == [written.as_uri()] and not page.locator("b, script").count()
        assert (
            page.evaluate("[...document.images].filter(each => each.naturalWidth && each.alt).length") == 12
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.title() == f"Effect of treated on {MARKUP * 4}"
        text = page.inner_text("body")
    assert all(meaning.replace("`", "") in text for meaning in marked.diagnostics().meaning)
    assert all(f"{row.unit}\t{row.time}" in text for row in marked.dropped.itertuples())


def test_a_phone_shows_both_ends_of_the_interval_and_headings_clear_of_tables(marked, written, browser):
    gaps = """[...document.querySelectorAll('p:has(strong)')].map(heading =>
        heading.nextElementSibling.getBoundingClientRect().top - heading.getBoundingClientRect().bottom)"""
    host = "<style>p, table { margin: 0 } body { margin: 16px; font-family: sans-serif }</style>"
    in_a_notebook = host + marked._repr_html_()
    with browser.new_page(viewport={"width": 390, "height": 700}, offline=True) as page:
        for html in (in_a_notebook, written.read_text("utf-8")):
            page.set_content(html)
            box = page.locator("th", has_text="conf_high").first.bounding_box()
            assert box["x"] + box["width"] <= 390 - 16 and min(page.evaluate(gaps)) >= 6


def test_the_report_sets_names_as_code_and_counts_in_words(written):
    page = re.sub(r'src=".*?"', "", written.read_text("utf-8"))
    assert "<code>balance()</code>" in page and not re.search(r"`|\(s\)|decay|heaviest", page)


def summary_of(data, **options):
    return " ".join(mc.fit(data, **COLUMNS, **options).summary().split())


@pytest.mark.parametrize("shift, says", [(-100, "below zero"), (20, "includes zero"), (100, "above zero")])
def test_the_summary_reads_its_interval(shift, says):
    data = mc.datasets.prop99()
    data["packs_per_capita"] += shift * data.treated
    assert says in summary_of(data, rank=2, fixed_effects="none")


def test_the_summary_says_whether_parallel_trends_are_assumed():
    data = mc.datasets.prop99()
    assert "which assumes parallel trends" in summary_of(data, rank=0, fixed_effects="two-way")
    assert "parallel trends are not assumed" in summary_of(data, rank=1, fixed_effects="two-way")
    recent = summary_of(data, rank=0, fixed_effects="recent")
    assert "each unit's last untreated value" in recent and "decay" not in recent


def test_the_summary_counts_the_donor_pool():
    data = mc.datasets.prop99()
    data.loc[(data.state == "Utah") & (data.year >= 1995), "treated"] = 1
    data = data[(data.state != "Ohio") | (data.year < 1989)]  # gone before anyone is treated
    assert "donor pool 36 never-treated units, and 1 treated unit in" in summary_of(data, rank=1)


def test_the_report_escapes_labels_and_links_to_nothing(written):
    page = written.read_text("utf-8")
    assert "<b>" not in page and page.count("</title>") == 1
    assert re.search('Failed: .+?<a href="#diagnostics">', page)
    assert all(target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="(.*?)"', page))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.usefixtures("report_plots")
def test_every_method_has_a_summary_and_a_report(method, tmp_path):
    fit = mc.fit(mc.datasets.prop99(), **COLUMNS, method=method)
    page, effect = fit.report(tmp_path / "report.html").read_text("utf-8"), fit.effects().iloc[0]
    for text in (fit.summary(), re.sub(r'src=".*?"', "", page)):
        assert f"{method}: " in text and not re.search(r"\bnan\b", text)
        assert ("There is no interval" in text) == np.isnan(effect.std_error)
    assert page.count("<img") >= 4


@pytest.mark.parametrize(
    "outcomes, says",
    [
        ([[1, 2], [3, 7]], "Average effect"),
        ([[5, 5, 5]] * 3, "Average effect"),
        ([[1, 2, 4], [2, 3, 4], [0, 2, 2], [3, 5, None]], "no treated cell has both"),
    ],
)
def test_tiny_panels_have_a_report(outcomes, says, tmp_path):
    data = pd.DataFrame(outcomes, dtype=float).reset_index().melt("index")
    data["d"] = data.index == len(data) - 1
    fit = mc.fit(data, outcome="value", treatment="d", unit="index", time="variable")
    page = fit.report(tmp_path / "report.html").read_text("utf-8")
    assert says in fit.summary() and says in page and page.count("<img") >= 2


def test_a_failed_report_leaves_the_old_file(marked, tmp_path, monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(report, "draw", interrupt)
    with pytest.raises(KeyboardInterrupt):
        marked.report(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_the_finding_fits_a_phones_first_screen(browser, tmp_path):
    fit = mc.fit(mc.datasets.prop99(), **COLUMNS)
    with browser.new_page(viewport={"width": 390, "height": 750}, offline=True) as page:
        page.goto(fit.report(tmp_path / "report.html", spend=1000).as_uri())
        box, text = page.locator("header").bounding_box(), page.inner_text("header")
        assert box["y"] + box["height"] <= 750
    assert len(text.split()) < 150
    assert all(
        words in text for words in ["23.5% lower", "Total effect", "-223", "Return on", "checks passed"]
    )
