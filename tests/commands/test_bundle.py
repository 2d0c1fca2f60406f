import pytest

import spatial_stock as ss
from spatial_stock import bundled
from tests.commands import pond

WITHOUT_TABLES = {"outside", "iberia-2021"}
REGIONS = sorted({name.partition("/")[0] for name in bundled.names()} - WITHOUT_TABLES)


def test_every_bundled_hypothesis_is_listed_with_a_title():
    titles = ss.list_bundled()
    assert {"iberia/one-stock", "iberia/two-stock"} <= titles.keys()
    assert all(titles.values())


@pytest.mark.parametrize("region", REGIONS)
def test_a_copied_region_reads_nothing_outside_its_folder(region, tmp_path):
    from spatial_stock.hypothesis.loading import load

    graphs = ss.init(region, tmp_path)
    assert len(graphs) == sum(name.startswith(f"{region}/") for name in bundled.names())
    for graph in graphs:
        copy = load(graph)
        assert all(
            p.resolve().is_relative_to(tmp_path) for p in [*copy.lineage, *copy.paths.values()]
        )
    assert list(tmp_path.glob("data/*/SOURCES.md"))


def test_an_edit_to_the_copy_of_a_model_that_was_named_takes_effect(tmp_path, monkeypatch):
    root = tmp_path / "package"
    pond.write(root / "models")
    (root / "data/lake").mkdir(parents=True)
    (root / "models/survey.csv").rename(root / "data/lake/survey.csv")
    with (root / "models/pond.yaml").open("a") as model:
        model.write("data: ../data/lake\n")
    (root / "regions/lake").mkdir(parents=True)
    (root / "regions/lake/one.yaml").write_text("format: 1\nextends: models/pond  # shared\n")
    monkeypatch.setattr(bundled, "root", lambda: root)
    (graph,) = ss.init("lake/one", tmp_path / "mine")
    model = tmp_path / "mine/models/pond.yaml"
    model.write_text(model.read_text().replace("1-2+", "1-5+"))
    assert ss.check(graph).summary["ages"] == "1-5+"


def test_init_overwrites_nothing(tmp_path):
    graph = ss.init("iberia", tmp_path)[0]
    graph.write_text("my edits")
    with pytest.raises(ss.InputError, match="exists already"):
        ss.init("iberia", tmp_path)
    assert graph.read_text() == "my edits"


def test_a_misspelt_region_is_refused_with_the_nearest(tmp_path):
    with pytest.raises(ss.InputError, match='Did you mean "iberia"'):
        ss.init("iberian", tmp_path)
