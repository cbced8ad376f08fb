"""Follows the tutorial, and the pages on sweeps and infeasibility, as a reader would."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import multinet
from tests.builders import flow, near

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page):
    """Each with the file that is named above it, if any, and its language."""
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(r"(?:^`(\S+)`\n\n)?```(\w+)\n(.*?)```", text, re.S | re.M)


def edit_case(path, part):
    """A section replaces that of its name, and a row goes at the end."""
    text = path.read_text(encoding="utf-8")
    if section := re.match(r"\w+:", part):
        text = re.sub(rf"^{section[0]}.*?\n\n", part + "\n", text, count=1, flags=re.S | re.M)
    path.write_text(text if section else text + part, encoding="utf-8")


def test_the_tutorial_runs_and_shows_what_it_says(command):
    names = {}
    for file, language, text in blocks("tutorial.md"):
        if language == "sh":
            for program, *arguments in map(shlex.split, text.splitlines()):
                status, _, errors = command(*arguments)
                assert (program, status) == ("multinet", 0), errors
        elif language == "python":
            exec(text, names)
        elif language == "yaml":
            edit_case(Path("town/case.yaml"), text)
        else:
            Path(file).write_text(text, encoding="utf-8")

    town = multinet.read_result("results/town")
    assert flow(town, "school", "heat") == near([-0.05, -0.2, -0.15, -0.05])
    statuses = list(pd.read_csv("results/what-if/sweep.csv")["status"])
    assert statuses == ["optimal", "optimal", "infeasible"]
    for report in ("village", "what-if", "what-if/runs/1"):
        assert Path("results", report, "report.html").is_file()
    # Losses go with U at the same temperatures, and those hardly move.
    as_built, insulated = names["swept"].table["heat_loss_mwh"]
    assert insulated == pytest.approx(as_built / 2, rel=0.05)


def test_the_examples_on_sweeps_run(tmp_path):
    examples = {language: text for _, language, text in blocks("sweeps.md")}
    names = {}
    exec(examples["python"], names)
    assert names["swept"].table["heat_loss_mwh"].is_monotonic_decreasing
    (tmp_path / "study.yaml").write_text(examples["yaml"], encoding="utf-8")
    swept = multinet.sweep("village", study=tmp_path / "study.yaml")
    assert [finding.verdict for finding in swept.findings] == ["holds", "holds"]


def test_the_page_on_infeasibility_shows_what_is_printed(command):
    texts = [text for _, _, text in blocks("infeasibility.md")]
    for line, shown in zip(texts[::2], texts[1::2], strict=True):
        _, output, errors = command(*shlex.split(line)[1:])
        assert shown in output + errors
