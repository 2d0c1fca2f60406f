from typing import NamedTuple

import pytest

from spatial_stock.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in the test's own folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: Outcome(main(words), *capsys.readouterr())
