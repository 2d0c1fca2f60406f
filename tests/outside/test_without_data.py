import pytest

import spatial_stock as ss
from spatial_stock import bundled
from spatial_stock.cli import main

NAMES = [name for name in bundled.names() if name.startswith("outside/")]


@pytest.mark.parametrize("name", NAMES)
def test_without_its_tables_a_hypothesis_says_where_they_are_published(name, capsys):
    assert main(["check", name]) == 2
    message = capsys.readouterr().err
    assert "https://github.com/" in message
    assert "--data" in message
    assert "there is no file" not in message


def test_a_folder_with_only_some_of_the_tables_is_told_which_it_lacks(tmp_path):
    (tmp_path / "m_at_age.csv").write_text("age,m\n0+,0.1\n")
    with pytest.raises(ss.InputError, match=r"there is no file .*f_at_age\.csv"):
        ss.load("outside/stock-synthesis", data=tmp_path)
