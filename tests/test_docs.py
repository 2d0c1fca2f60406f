"""The README and the manual are run as a reader would run them.

Each page gets an empty folder, and its fenced blocks are taken in order:

- a block whose first line is `# file: NAME` is written to that file;
- in an `sh` block, each line that starts with `spatial-stock` is run, and must end with status 0,
  or with N where the line ends in the comment `# exits N`;
- the `python` blocks are run in one namespace;
- anything else is only shown.
"""

import re
import shlex
import textwrap
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
MANUAL = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
PAGES = MANUAL + sorted([*ROOT.glob("data/**/*.md"), *ROOT.glob("benchmarks/**/*.md")])
FENCE = re.compile(r"^ *(`{3,})(\w*)[^\n]*\n(.*?)^ *\1 *$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    line: int
    language: str
    text: str


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in FENCE.finditer(text):
        yield Block(text.count("\n", 0, found.start(3)) + 1, found[2], textwrap.dedent(found[3]))


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def run_commands(page, block):
    from spatial_stock.cli import main

    for line in block.text.replace("\\\n", " ").splitlines():
        if line.split()[:1] == ["spatial-stock"]:
            stated = re.search(r"# exits (\d)\s*$", line)
            status = main(shlex.split(line, comments=True)[1:])
            assert status == (int(stated[1]) if stated else 0), f"{page.name}:{block.line}: {line}"


def run_page(page):
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        if named := re.match(r"# file: (\S+) *\n", block.text):
            file = Path(named[1])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block.text[named.end() :], encoding="utf-8")
        elif block.language == "sh":
            run_commands(page, block)
        elif block.language == "python":
            # The padding makes a traceback name the line of the page.
            exec(compile("\n" * (block.line - 1) + block.text, page, "exec"), namespace)


def anchors(page):
    headings = re.findall(r"^#+ +(.*?) *$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for link in re.findall(r"\]\(([^)\s]+)[^)]*\)", text):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        to_heading = parts.fragment and target.suffix == ".md"
        if not target.exists() or (to_heading and parts.fragment not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", MANUAL, ids=page_name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_page(page)
    assert not re.findall(
        r".*(?:could not be drawn|report could not be).*", capsys.readouterr().err
    )


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_relative_links_resolve(page):
    assert list(broken_links(page)) == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    pages = [page.relative_to(index.parent).as_posix() for page in index.parent.glob("*/*.md")]
    assert [page for page in pages if f"]({page})" not in prose(index)] == []


def test_a_wrong_example_is_caught(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(
        "```csv\n# file: data/one.csv\n1\n```\n"
        "```python\nfrom pathlib import Path\none = int(Path('data/one.csv').read_text())\n```\n"
        "```python\n1 / (one - 1)\n```\n"
    )
    with pytest.raises(ZeroDivisionError):
        run_page(page)


def test_a_wrong_link_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `good` one\n[a](#a-good-one) [b](page.md#gone) [c](gone.md) [d](page.md)")
    assert list(broken_links(page)) == ["page.md#gone", "gone.md"]
