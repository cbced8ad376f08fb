import re
import runpy
from pathlib import Path

import pytest

import multinet

ROOT = Path(__file__).parents[1]


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_field_tables_are_those_of_the_schema():
    written = (ROOT / "docs/fields.md").read_text(encoding="utf-8")
    assert written == runpy.run_path(ROOT / "docs/generate.py")["page"](), "run `make docs`"


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in python_blocks("docs/usage.md"):
        exec(block, names)
    assert multinet.verify("results/cold-day")
    # 2 MWh bought at 30 and 1 MWh at 50.
    assert names["shop"].summary.objective == pytest.approx(110)


def test_links_between_pages_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("networks/*/*.md")]:
        links = re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8"))
        for file, anchor in links:
            target = page.parent / file if file else page
            assert target.exists(), f"{page}: {file}"
            assert not anchor or anchor in anchors(target), f"{page}: {file}#{anchor}"
