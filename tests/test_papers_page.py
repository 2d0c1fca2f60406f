"""docs/cases/papers.md names only commands, bundled files and figures that exist."""

import re

from spatial_stock import bundled
from tests.test_docs import ROOT

PAGE = (ROOT / "docs/cases/papers.md").read_text(encoding="utf-8")


def test_every_command_names_bundled_files():
    named = set(re.findall(r"\b(?:iberia|south-africa)/[\w-]+(?=\s)", PAGE))
    assert len(named) > 10
    assert named <= {*bundled.names(), *bundled.sets()}


def test_every_output_is_a_documented_figure_or_file():
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/[gr]*/*.md"))
    figures = manual.partition("\n## The figures\n")[2].partition("\n## ")[0]
    outputs = [line.split("|")[4] for line in PAGE.splitlines() if line.startswith("| ")]
    names = set(re.findall("`(.+?)`", "".join(outputs)))
    assert len(names) > 20
    assert [each for each in names if f"`{each}`" not in (manual if "." in each else figures)] == []
