"""Holds the tables of a case study to what its commands give now."""

import re
from pathlib import Path

from tests.test_docs import ROOT, blocks

NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d,]*(?:\.(\d+))?")


def numbers(text):
    """Each number, with the size of its last digit."""
    found = NUMBER.finditer(text)
    return [(float(n[0].replace(",", "")), 10.0 ** -len(n[1] or "")) for n in found]


def agree(stated, found, tolerance, slack):
    """Only the cells that were found are compared. The paper's figures may follow them."""
    pairs = [(numbers(a), numbers(b)) for a, b in zip(stated, found, strict=False)]
    return len(stated) >= len(found) and all(
        len(theirs) >= len(ours)
        and all(
            abs(a - b) <= 1.001 * digit + slack + tolerance * abs(b)
            for (a, digit), (b, _) in zip(theirs, ours, strict=False)
        )
        for theirs, ours in pairs
    )


class Page:
    def __init__(self, name):
        self.path = ROOT / "docs" / "cases" / f"{name}.md"

    def write_files(self, folder: Path):
        """Those that the page prints, so that a test runs what a reader would."""
        for block in blocks(self.path):
            if named := re.match(r"# file: (\S+) *\n", block.text):
                (folder / named[1]).write_text(block.text[named.end() :], encoding="utf-8")
        return folder

    def differences(self, rows, tolerance=0.01, slack=0.0):
        """Print `rows`, a map from a row's first cell to its next ones, and list those not stated.

        A figure may be out by one in its last digit, by `slack` and by the share `tolerance`,
        since another processor takes a sampler along another path.
        """
        lines = self.path.read_text(encoding="utf-8").splitlines()
        table = [[c.strip() for c in line.split("|")[1:-1]] for line in lines if line[:2] == "| "]
        wrong = []
        for label, cells in rows.items():
            print(line := f"| {label} | {' | '.join(cells)} |")
            stated = [row[1:] for row in table if row[0] == label]
            if not any(agree(each, cells, tolerance, slack) for each in stated):
                wrong.append(line)
        return wrong
