"""The HTML report in a real browser, and the LaTeX report under pdflatex."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import sm_vr

NAME = "<script>document.title='run'</script> S&P_500 $x^{$ 100% 日経" + "x" * 80
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
# A window cannot be made as narrow as a phone, but a frame can.
PROBE = """<iframe style="width: {width}px; border: 0" srcdoc="{page}" onload="
  const page = this.contentDocument, root = page.documentElement;
  document.body.textContent = JSON.stringify({{
    title: page.title, heading: page.querySelector('h1').textContent,
    scripts: page.scripts.length, overflow: root.scrollWidth - root.clientWidth,
    widths: [...page.images].map(image => image.naturalWidth && image.width),
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
    points: [...page.querySelectorAll('#variance-ratios-lo-mackinlay td:last-child')].map(cell => {{
      const range = page.createRange();
      range.setStart(cell.firstChild, cell.textContent.indexOf('.'));
      return range.getBoundingClientRect().left;
    }}),
    order: [...page.querySelectorAll('dl, img, table')].map(element => element.tagName),
  }})"></iframe>"""


@pytest.fixture(scope="module")
def report():
    return sm_vr.report(sm_vr.datasets.load_wti().loc["2016":].rename(NAME), full=True, reps=99)


def in_a_browser(page, width, tmp_path):
    probe = tmp_path / "probe.html"
    probe.write_text(
        '<meta charset="utf-8">' + PROBE.format(width=width, page=html.escape(page)),
        encoding="utf-8",
    )
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    flags = ["--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        BROWSER,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        probe.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_study_fits_a_phone_and_keeps_its_decimal_points_in_line(tmp_path):
    oil = sm_vr.datasets.load_wti().loc["2017":].rename(f"日経 {NAME}")
    study = sm_vr.efficiency_study(oil, tests=["lo_mackinlay"], splits=["2018"], reps=99)
    seen = in_a_browser(study.to_html(), 360, tmp_path)
    assert (seen["scripts"], seen["overflow"], seen["fetched"]) == (0, 0, 0)
    assert seen["order"][:3] == ["DL", "IMG", "TABLE"]
    assert len(seen["points"]) == 6
    assert max(seen["points"]) - min(seen["points"]) < 1


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
@pytest.mark.parametrize("width", [360, 1280])
def test_page_in_a_browser(report, tmp_path, width):
    seen = in_a_browser(report.to_html(), width, tmp_path)
    assert seen["title"].startswith(NAME)
    assert seen["heading"].startswith(NAME)
    assert (seen["scripts"], seen["overflow"], seen["fetched"]) == (0, 0, 0)
    assert re.match("DL( IMG){6,} TABLE", " ".join(seen["order"]))
    assert all(280 < picture <= width for picture in seen["widths"])


def test_page_is_self_contained_and_repeatable(report):
    page = report.to_html()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert "<script" not in page
    assert page == report.to_html()


def test_page_of_a_short_series_has_only_the_pictures_that_it_allows():
    page = sm_vr.report(sm_vr.simulate.RandomWalk().sample(40, rng=0)[0]).to_html()
    assert page.count("<img") == 3
    assert "Moving windows" not in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_report_compiles(report, tmp_path):
    (tmp_path / "a.tex").write_text(report.to_latex(), encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]
