"""Standard output. Users' text reaches it only as text: never as markup or control codes."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

import typer

import spatial_stock as ss
from spatial_stock.results.summary import SIMULATED, as_json
from spatial_stock.results.wording import one_line

if TYPE_CHECKING:
    from rich.console import Console

PROSE_WIDTH = 100
MOST_ROWS = 60

AnyResult = TypeVar("AnyResult", bound="ss.Result")


class Status(IntEnum):
    """Exit statuses."""

    DONE = 0
    BROKEN = 1
    BAD_INPUT = 2
    FAILED_CHECKS = 3
    INTERRUPTED = 130


def console_on(stream: TextIO) -> Console:
    """A file or a pipe has no width to fold a table into."""
    from rich.console import Console

    width = None if stream.isatty() else 10_000
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


class Screen:
    def __init__(self, stream: TextIO | None = None) -> None:
        self._console = console_on(stream or sys.stdout)

    def line(self, text: object = "", style: str = "") -> None:
        """Never folded, so that a path or a command can be copied."""
        self._console.print(one_line(text), style=style, soft_wrap=True)

    def prose(self, text: object, style: str = "") -> None:
        width = min(self._console.width, PROSE_WIDTH)
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        for line in wrapper.wrap(one_line(text)):
            self.line(line, style)

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[object]], most: int = MOST_ROWS
    ) -> None:
        """A header that starts with `>` is of a column of numbers."""
        from rich.box import SIMPLE_HEAD
        from rich.table import Table

        table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for header in headers:
            numeric = header.startswith(">")
            table.add_column(
                header.removeprefix(">"), justify="right" if numeric else "left", overflow="fold"
            )
        rows = list(rows)
        for row in rows[:most]:
            table.add_row(*map(one_line, row))
        self.line()
        with self._console.capture() as drawn:
            self._console.print(table)
        self._console.file.writelines(f"{line.rstrip()}\n" for line in drawn.get().splitlines())
        if len(rows) > most:
            self.line(f"... and {len(rows) - most:,} more.")

    def heading(self, summary: Mapping[str, Any]) -> None:
        self.prose(": ".join(filter(None, [summary["name"], summary["title"]])), "bold")
        if summary["description"]:
            self.prose(summary["description"])
        if summary["source"]:
            self.prose(f"Source: {summary['source']}", "dim")


def warn(warnings: Iterable[str], failed_checks: Sequence[str] = ()) -> None:
    screen = Screen(sys.stderr)
    for warning in warnings:
        failed = warning in failed_checks
        label, style = ("Failed check", "red") if failed else ("Warning", "yellow")
        screen.line(f"{label}: {warning}", style)


def present(
    result: AnyResult, json: bool, show: Callable[[Screen, AnyResult], None], no_report: bool
) -> None:
    """End a command: its result, its warnings, where it is saved, and its exit status."""
    screen = Screen(sys.stderr if json else sys.stdout)
    if result.summary["simulated"]:
        screen.line(f"This uses {SIMULATED}, and says nothing about a real stock.", "bold yellow")
    if json:
        sys.stdout.write(as_json(result.summary))
    else:
        show(screen, result)
        if result.warnings or result.folder is not None:
            screen.line()
    warn(result.warnings, result.failed_checks)
    if result.folder is not None:
        screen.line(f"The results are in {result.folder}")
        if not no_report:
            _report(screen, result.folder)
    if result.failed_checks:
        raise typer.Exit(Status.FAILED_CHECKS)


def _report(screen: Screen, folder: Path) -> None:
    """The result is saved already, and nothing that goes wrong here may change the exit status."""
    try:
        page = ss.write_report(folder, warn=lambda text: warn([text]))
    except Exception as error:
        warn([f"The result is saved, but its report could not be written: {error}"])
    else:
        screen.line(f"The report is {page}")
