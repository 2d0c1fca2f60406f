"""Rewritings of the observations and their errors."""

import math

from tests.equivalence.rewriting import of_file

_SAMPLES = ("otoliths", "market")
_INDICES = ("acoustic", "bottom")


def _entries(model, names):
    return [model.document["observations"][name] for name in names]


@of_file("samples", apart=("run: likelihood",))
def a_weight_against_a_sample_size(model, reading):
    """The posterior is the same, but the likelihood's constant is not."""
    for entry in _entries(model, _SAMPLES):
        entry |= {"sample_size": 20 * entry["sample_size"], "likelihood_weight": 0.05}


@of_file("errors", apart=("run: likelihood",))
def a_weight_against_an_sd(model, reading):
    """The posterior is the same, but the likelihood's constant is not."""
    for entry in _entries(model, _INDICES):
        entry |= {"sd": 2 * entry["sd"], "likelihood_weight": 4}


@of_file("samples")
def compositions_in_percent_with_a_column_of_sample_sizes(model, reading):
    for entry in _entries(model, _SAMPLES):
        table = model.tables[entry["table"]]
        table["value"] *= 100
        table["sample_size"] = entry.pop("sample_size")


@of_file("errors")
def a_cv_for_an_sd(model, reading):
    for entry in _entries(model, _INDICES):
        model.tables[entry["table"]]["cv"] = math.expm1(entry.pop("sd") ** 2) ** 0.5


@of_file("errors")
def part_of_the_variance_as_additional(model, reading):
    for entry in _entries(model, _INDICES):
        entry |= {"sd": 0.6 * entry["sd"], "additional_variance": (0.8 * entry["sd"]) ** 2}


@of_file("indices")
def catchability_inside_the_selectivity(model, reading):
    for entry in _entries(model, _INDICES):
        entry["selectivity"] += f" * {entry.pop('catchability')}"


@of_file("indices")
def biomass_as_an_expression_of_the_outputs(model, reading):
    (entry,) = _entries(model, ["acoustic"])
    entry["of"] = f"{entry.pop('catchability')} * biomass"


@of_file("indices")
def biomass_as_numbers_with_weight_for_a_selectivity(model, reading):
    (entry,) = _entries(model, ["acoustic"])
    entry |= {"of": "numbers", "selectivity": f"weight * {entry['selectivity']}"}


@of_file("timing")
def the_time_of_a_survey_as_a_fraction_of_the_year(model, reading):
    for entry in _entries(model, [*_INDICES, "otoliths"]):
        entry["elapsed"] = sum(model.fishery.steps[: entry.pop("step") - 1])


@of_file("timing")
def the_place_and_time_of_a_survey_as_columns(model, reading):
    for entry in _entries(model, [*_INDICES, "otoliths"]):
        table = model.tables[entry["table"]]
        table["area"], table["step"] = ";".join(entry.pop("areas")), entry.pop("step")


@of_file("timing")
def surveys_named_after_the_next_year(model, reading):
    for entry in _entries(model, [*_INDICES, *_SAMPLES]):
        model.tables[entry["table"]]["year"] += 1
        entry["year_offset"] = -1
