import os
import subprocess
import sys

import pytest

from spatial_stock.faults import InputError, Place
from spatial_stock.tables.text import MOST_BYTES, read_bytes


def complaint(path):
    with pytest.raises(InputError, match=r"^model\.yaml:3: ") as caught:
        read_bytes(path, Place("model.yaml", 3))
    return str(caught.value)


def test_a_missing_file_is_met_with_the_nearest_name(two_bays):
    assert 'Did you mean "catch.csv"?' in complaint(two_bays / "cacth.csv")
    assert "Its folder does not exist" in complaint(two_bays / "data" / "catch.csv")
    assert "is a folder" in complaint(two_bays)
    assert "cannot read" in complaint(two_bays / "a\0b")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no named pipes among its files")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    assert "a device or a pipe" in complaint(tmp_path / "pipe.csv")


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    assert f"the limit is {MOST_BYTES:,}" in complaint(tmp_path / "large.csv")


def test_reading_text_imports_no_heavy_library():
    script = """
import sys
from spatial_stock.tables import reader, writer
options, layout = reader.TableOptions(table="t"), reader.Layout(("age",))
reader.read_table(b"age,m\\n1,2", "t", options, layout, None)
sys.exit(" ".join({"pandas", "openpyxl", "scipy", "jax"} & set(sys.modules)) or None)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
