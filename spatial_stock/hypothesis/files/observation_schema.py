"""The keys of an observation in a hypothesis file."""

from typing import Any, Literal

from pydantic import Field, model_validator

from spatial_stock.hypothesis.files.located import Map, as_written, placed
from spatial_stock.hypothesis.files.sections import (
    SINGULARS,
    ByStock,
    BySurvey,
    Name,
    Names,
    Quantity,
    Raw,
    Section,
    Written,
)
from spatial_stock.hypothesis.files.shared_schema import FullyNarrowed, Table, key
from spatial_stock.tables.options import as_list


class Tags(Section):
    """Releases of tagged fish, whose recaptures are the observation's table."""

    releases: Table
    step: int | None = key("The step of every release, for a table with no `step`.", ge=1)
    selectivity: Quantity = key("With the numbers, shares a row among the fish that it covers.", 1)
    mortality: Quantity = key("The share that dies of its tagging.", 0)
    shedding: Quantity = key("The yearly rate at which tags are lost.", 0)
    reporting: Quantity = key("The share of the tags in the catch that is reported.", 1)
    mixing: int = key("Steps, from that of release on, whose recaptures are left out.", 0, ge=0)
    years_followed: int | None = key("Counting the year of release; all if absent.", ge=1, le=10**4)
    age_groups: Raw | None = key("Ranges that pool the ages at recapture, such as [1-3, 4+].")


FULLY_KEYED = frozenset(
    {"lognormal", "robust_lognormal", "binomial", "poisson", "negative_binomial", "multinomial"}
    | {"adjusted_lognormal", "square_root", "dirichlet_multinomial", "logistic_normal"}
    | {"normal", "student_t", "log_student_t"}
)
"""Likelihoods with no setting beyond the keys of `Observation`. A new one need not be listed."""


class Observation(FullyNarrowed):
    """A table of data, and what it measures. Any setting may be a map by survey."""

    table: Table
    of: BySurvey = Field(
        description="What is measured: biomass, numbers, catch, ... or an expression."
    )
    likelihood: Raw = key("How the data scatter about the prediction.", "lognormal")
    over: Raw | None = key("For a composition, the axis of its bins, or several: [state, length].")
    average: BySurvey | None = key("A quantity, such as length, whose mean over the fish is seen.")
    step: BySurvey | None = key("The step at whose start the survey is made.")
    elapsed: BySurvey | None = key("In place of `step`: the share of the year that has passed.")
    selectivity: BySurvey = key("The relative chance of being seen.", 1)
    catchability: BySurvey = key("The survey's bias.", 1)
    catchability_method: Raw | None = key("`integrated` or `profiled`, in place of a parameter.")
    catchability_sd: BySurvey | None = key("Of the log, in the prior of one that is integrated.")
    catchability_by: Names = key("Columns besides `survey` that part such catchabilities.", [])
    weight: BySurvey | None = key("The weight of a fish; the stock's or the fleet's if absent.")
    sd: BySurvey | None = key("Of the errors, or their logs, for a table with no `sd` or `cv`.")
    cv: BySurvey | None = key("A fraction, for a table with no `sd` or `cv` column.")
    additional_variance: BySurvey = key("Added to the square of the sd.", 0)
    degrees_of_freedom: BySurvey | None = key("Of Student's t.")
    detection_limit: BySurvey | None = key("A value under this, such as 0, is only known to be so.")
    added_constant: BySurvey | None = key("Added to each share of a composition, then rescaled.")
    added_to: Literal["predicted", "both"] = key("Which shares get that constant.", "predicted")
    sample_size: BySurvey | None = key("For a table with no `sample_size` column.")
    sd_group: BySurvey = key("Rows share a fitted sd only where this is the same.", 0)
    sd_from: BySurvey = key("A fitted sd comes from the rows where this is not 0.", 1)
    year_offset: int = key("Added to the table's years to give the model's.", 0, ge=-100, le=100)
    overdispersion: BySurvey | None = key("Of a negative binomial or a Dirichlet-multinomial.")
    ageing_error: Table | None = key("The chance of each `read_age` for each `true_age`.")
    assignment: dict[Name, ByStock] = key("For each `assigned` group, a fish's chance of it.", {})
    tags: Tags | None = key("With `of: recaptures`.")
    likelihood_weight: BySurvey = key("Multiplies the log likelihood.", 1)

    @model_validator(mode="wrap")
    @classmethod
    def _with_further_settings(cls, value: Any, handler: Any) -> Any:
        """Any other likelihood may have keys of its own, which are checked when it is built."""
        stated = value.get("likelihood", []) if isinstance(value, Map) else []
        names = stated.values() if isinstance(stated, Map) else as_list(stated)
        if FULLY_KEYED.issuperset(map(as_written, names)):
            return handler(value)
        taken = {*cls.model_fields, *SINGULARS.values(), *dir(cls)}
        section = handler(placed(Map({k: v for k, v in value.items() if k in taken}), value.place))
        section._source = value
        further = {k: Written(v, ("survey",)) for k, v in value.items() if k not in taken}
        return section.model_copy(update=further)
