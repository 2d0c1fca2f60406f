import io
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import spatial_stock as ss
from spatial_stock.report.catalogue import MAKERS, SECTIONS
from spatial_stock.report.data.report_data import report_data_of
from spatial_stock.report.render.chart import Chart
from tests.report import coast

SURVIVAL = np.exp(-0.5)
SPAWNERS_PER_RECRUIT = SURVIVAL / (1 - SURVIVAL)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return coast.run(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def comparison():
    return ss.open_result(coast.SAVED / "compare")


def rows(result, name, **wanted):
    table = ss.plot_table(result, name)
    for key, label in wanted.items():
        table = table[table[key] == label]
    assert len(table)
    return table


def drawn_texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=100)
    return [text for text in figure.findobj(Text) if text.get_text() and text.get_visible()]


def test_harvest_rate_is_the_catch_over_the_biomass_in_numbers_csv(run):
    numbers = run.tables["numbers"]
    north = numbers[numbers["area"] == "north"].groupby("year")["numbers"].sum()
    assert list(rows(run, "harvest_rate", part="Area north")["value"]) == pytest.approx(
        list(2 / north)
    )
    assert not rows(run, "harvest_rate", part="Area south")["value"].any()


def test_depletion_is_measured_from_the_closed_form_unfished_level(run):
    unfished = 200 * SPAWNERS_PER_RECRUIT - 50
    expected = [value / unfished for value in run.summary["spawning_biomass"].values()]
    assert list(rows(run, "depletion", part="Total")["value"]) == pytest.approx(expected)


def test_the_curve_is_the_files_own_and_year_classes_lie_on_it_after_their_lag(run):
    table = ss.plot_table(run, "stock_recruit")
    spawners = table["spawning_biomass"]
    assert list(table["value"]) == pytest.approx(list(200 * spawners / (50 + spawners)))
    assert list(table["year"][table["kind"] == "year class"]) == [2002, 2003, 2004]


def test_movement_and_selectivity_are_those_of_the_file(run):
    (edge,) = ss.plot_table(run, "movement").itertuples()
    assert (edge.area, edge.to_area, edge.ages, edge.share) == ("north", "south", "2+", 0.25)
    assert list(rows(run, "estimated_movement")["value"]) == [0.25] * 4
    logistic = 1 / (1 + np.exp(-3 * (np.arange(1, 4) - 2)))
    assert list(rows(run, "selectivity")["value"]) == pytest.approx(logistic)


def test_indices_are_those_of_observations_csv(run):
    table, saved = ss.plot_table(run, "indices"), run.tables["observations"]
    assert list(table["value"]) == pytest.approx(list(saved["predicted"]))
    assert list(table["residual"]) == pytest.approx(list(saved["residual"]))
    assert table["observed_high"][0] == pytest.approx(stats.lognorm(0.2, scale=300).ppf(0.975))


def test_a_posteriors_intervals_are_those_of_derived_csv(comparison):
    for posterior in comparison.posteriors:
        derived = posterior.tables["derived"].query("quantity == 'spawning_biomass'")
        own = rows(
            comparison, "spawning_biomass", part="Total", hypothesis=posterior.summary["name"]
        )
        np.testing.assert_allclose(own[["low", "value", "high"]], derived[["q05", "median", "q95"]])


def test_recruits_are_those_of_derived_csv_and_not_of_fewer_draws(comparison, monkeypatch):
    monkeypatch.setattr("spatial_stock.report.data.fitted.DRAWS", 5)
    posterior = comparison.posteriors[1]
    stock = posterior.hypothesis.space.stocks[0]
    saved = posterior.tables["derived"].query("quantity == 'recruits' and stock == @stock")
    part = f"Stock {stock}" if posterior.hypothesis.space.stocks[1:] else "Total"
    own = rows(posterior, "recruitment", part=part)
    np.testing.assert_allclose(own[["low", "value", "high"]], saved[["q05", "median", "q95"]])


def test_the_average_is_the_median_of_the_mixture(comparison):
    medians = rows(comparison, "spawning_biomass", part="Total", hypothesis="weighted")["value"]
    below = sum(
        entry["probability"]
        * (posterior.draws["derived"]["spawning_biomass"].to_numpy() <= list(medians)).mean((0, 1))
        for entry, posterior in zip(
            comparison.summary["hypotheses"], comparison.posteriors, strict=True
        )
    )
    draws = comparison.posteriors[0].draws["derived"]["spawning_biomass"][..., 0].size
    assert ((below >= 0.5 - 1e-9) & (below <= 0.5 + 2 / draws)).all()


def test_a_fits_intervals_come_from_its_standard_errors():
    fit = ss.open_result(coast.SAVED / "fit")
    derived = fit.tables["derived"].query("quantity == 'spawning_biomass'")
    highs = stats.lognorm(derived["standard_error"] / derived["value"], scale=derived["value"])
    assert list(rows(fit, "spawning_biomass", part="Total")["high"]) == pytest.approx(
        list(highs.ppf(0.95))
    )


def test_the_prior_is_drawn_beside_the_posterior(run):
    run.tables["parameters"]["standard_error"] = [20.0, 0.05]
    most = rows(run, "posteriors", parameter="most")
    assert list(most["prior"]) == pytest.approx(stats.lognorm(0.5, scale=200).pdf(most["at"]))
    assert list(most["posterior"]) == pytest.approx(stats.norm(200, 20).pdf(most["at"]))


def test_every_figure_has_labelled_axes_and_one_colour_for_a_hypothesis(comparison):
    colours = {}
    for name in ss.plot_names(comparison):
        figure = ss.plot(comparison, name)
        assert isinstance(figure, Figure)
        assert all(axes.get_xlabel() for axes in figure.axes if axes.axison)
        for legend in figure.legends:
            for text, sample in zip(legend.get_texts(), legend.legend_handles, strict=True):
                if hasattr(sample, "get_linestyle") and hasattr(sample, "get_color"):
                    colours.setdefault(text.get_text(), set()).add(sample.get_color())
    one, two = (colours[entry["name"]] for entry in comparison.summary["hypotheses"])
    assert len(one) == len(two) == 1
    assert one != two


def test_names_are_drawn_as_they_are_written(tmp_path):
    result = coast.run(tmp_path, areas=(*coast.AWKWARD, r"$\broken{$"))
    texts = drawn_texts(ss.plot(result))
    assert {*coast.AWKWARD, r"$\broken{$"} <= {text.get_text() for text in texts}
    assert not any(text.get_parse_math() for text in texts)


@pytest.mark.parametrize("count", [1, 40])
def test_no_area_label_covers_another(tmp_path, count):
    areas = [f"division {number}" for number in range(count)]
    grid = {area: [at % 8, at // 8] for at, area in enumerate(areas)}
    figure = ss.plot(coast.hypothesis(tmp_path, areas, extra=f"coordinates: {grid}"))
    boxes = [text.get_window_extent() for text in drawn_texts(figure) if text.get_text() in areas]
    assert len(boxes) == count
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_areas_stand_at_their_coordinates(tmp_path):
    extra = "coordinates: {a: [0, 0], b: [4, 0], c: [0, 2]}"
    figure = ss.plot(coast.hypothesis(tmp_path, ("a", "b", "c"), extra=extra))
    a, b, c = (complex(*dots.get_offsets()[0]) for dots in figure.axes[0].collections)
    assert (c - a) / (b - a) == pytest.approx(0.5j)


@pytest.mark.parametrize("position", ["[1]", "[1, east]", "3", "[.nan, 1]"])
def test_a_position_that_is_not_two_numbers_is_refused_with_its_line(tmp_path, position):
    file = coast.hypothesis(tmp_path, extra=f"coordinates: {{north: {position}}}")
    with pytest.raises(ss.InputError, match=rf"coast.yaml:{len(file.read_text().splitlines())}"):
        ss.load(file)


def test_a_figure_that_is_not_there_is_refused_with_those_that_are(run):
    with pytest.raises(ss.InputError, match='Did you mean "depletion"'):
        ss.plot(run, "depleton")
    with pytest.raises(ss.InputError, match="Its figures are: graph, movement"):
        ss.plot(run, "growth")


def test_several_results_share_one_figure(run):
    table = ss.plot_table([run, run], "recruitment")
    assert list(table["hypothesis"].unique()) == ["coast", "coast (2)"]


def test_the_manual_names_every_figure():
    manual = (coast.SAVED.parents[2] / "docs/guide/report.md").read_text(encoding="utf-8")
    assert [name for name in MAKERS if f"`{name}`" not in manual] == []


def test_each_figure_has_one_name_and_gives_a_chart_or_nothing_for_a_bare_hypothesis():
    assert sum(map(len, SECTIONS.values())) == len(MAKERS)
    data = report_data_of([ss.load("iberia/two-stock")])
    assert all(isinstance(make(data), Chart | None) for make in MAKERS.values())
