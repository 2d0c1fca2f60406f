import json

import pytest

import spatial_stock as ss
from spatial_stock.cli import main
from spatial_stock.importers import IMPORTERS
from tests.importers import asap_files, test_lowestoft
from tests.importers.ss3 import sample

SAMPLES = {
    "asap": {"stock.dat": asap_files.text_of(asap_files.made_up())},
    "lowestoft": test_lowestoft.FILES,
    "ss3": sample.FILES,
}


@pytest.mark.parametrize("name", IMPORTERS)
def test_every_importer_has_a_command_that_writes_a_valid_hypothesis(name, tmp_path, capsys):
    source, out = tmp_path / "source", tmp_path / "out"
    source.mkdir()
    for file, text in SAMPLES[name].items():
        (source / file).write_text(text)
    source = source / file if len(SAMPLES[name]) == 1 else source
    imported = IMPORTERS[name].read(source)
    assert main(["import", name, source, "--out", out, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert {file: (out / file).read_text() for file in summary["tables"]} == imported.tables
    assert summary["warnings"] == imported.warnings
    assert ss.load(summary["hypothesis"]).title == imported.title
