"""The report in a real browser, for a station whose name is both markup and a formula."""

import base64
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from bayes_heat.report.outputs import csv_text
from tests.helpers import weather

NAME = "=1+1<script>document.title='ran'</script>"
CLIPPED = """() => [...document.querySelectorAll('main *, header *')].filter(element =>
    element.getBoundingClientRect().right > innerWidth + 1
    || (element.clientWidth > 0 && element.scrollWidth > element.clientWidth + 1)).map(element => element.tagName)"""
TEXT_OUTSIDE_PICTURE = """() => {
    const edge = document.querySelector('svg').getBoundingClientRect();
    return [...document.querySelectorAll('text')].filter(text => {
        const box = text.getBoundingClientRect();
        return Math.max(edge.left - box.left, box.right - edge.right, edge.top - box.top, box.bottom - edge.bottom) > 1;
    }).map(text => text.textContent);
}"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_page_is_offline_whole_and_keeps_text_as_text(cli, tmp_path):
    table = weather(trend=0.03).rename("tmax").rename_axis("date").reset_index().assign(station=NAME)
    table.to_csv(tmp_path / "record.csv", index=False)
    result = cli("run", tmp_path / "record.csv", "--units", "C", "--out", tmp_path, "--until", 2030, "--seed", 1)
    assert result.code == 0, result.err
    address, heard = (tmp_path / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for event in ("console", "pageerror"):
            page.on(event, lambda message: heard.append(str(message)))
        page.on("request", lambda request: heard.append(request.url[:200]))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert NAME in page.inner_text("h1")
        assert page.locator("script").count() == 0
        assert page.evaluate("document.images.length > 9 && [...document.images].every(image => image.naturalWidth)")
        for width, media in ((1280, "screen"), (360, "screen"), (700, "print")):
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(media=media)
            assert page.evaluate(CLIPPED) == [], (width, media)
        sources = page.evaluate("[...document.images].map(image => image.src)")
        drawing = page.context.browser.new_page()
        for source in sources:
            drawing.set_content(base64.b64decode(source.partition(",")[2]).decode())
            assert drawing.evaluate(TEXT_OUTSIDE_PICTURE) == []
    assert [text for text in heard if not text.startswith("data:")] == [address]


def test_a_name_is_no_formula_in_a_csv():
    assert csv_text(pd.DataFrame({"site": ["=1+1"], "value": [-1.5]})).splitlines()[1] == "'=1+1,-1.5"
