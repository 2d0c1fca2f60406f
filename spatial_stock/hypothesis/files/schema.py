"""The keys of a hypothesis file. The JSON Schema for editors is made from these classes."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, FiniteFloat, Tag, model_validator

from spatial_stock.hypothesis.files.located import Map, Text, as_written, placed
from spatial_stock.hypothesis.files.sections import (
    SINGULARS,
    ByArea,
    ByStock,
    BySurvey,
    Name,
    Names,
    Quantity,
    Raw,
    Section,
    Written,
)
from spatial_stock.tables.options import TableOptions, as_list


def _key(description: str, default: Any = None, **settings: Any) -> Any:
    return Field(default=default, description=description, **settings)


def _as_table(value: Any) -> Any:
    return placed(Map(table=value), value.place) if isinstance(value, Text) else value


def _as_start(value: Any) -> Any:
    if isinstance(value, str) and value != "equilibrium":
        raise ValueError("should be `equilibrium`, {numbers: ...} or {catch: ...}")
    return {} if isinstance(value, str) else value


class TableFile(Section, TableOptions):
    """A table, and how to read it."""

    @property
    def mention(self) -> Any:
        """Its name as it stands in the file, which knows its place."""
        return self._source["table"]


Table = Annotated[TableFile, BeforeValidator(_as_table, json_schema_input_type=str | TableFile)]
Prose = Annotated[str, BeforeValidator(as_written, json_schema_input_type=str | float)]


class Narrowed(Section):
    years: Raw | None = _key("Only these years, such as 1990-1995.")
    steps: Raw | None = _key("Only these steps, counted from 1.")
    ages: Raw | None = _key("Only these ages, such as 2+.")
    cohorts: Raw | None = _key("Only these year classes: year less age.")
    stocks: Raw | None = _key("Only these stocks.")
    states: Raw | None = _key("Only these states.")


class FullyNarrowed(Narrowed):
    areas: Raw | None = _key("Only these areas.")
    lengths: Raw | None = _key("Only these length classes, by their lower bounds.")
    fleets: Raw | None = _key("Only these fleets.")
    surveys: Raw | None = _key("Only these surveys.")


class Case(FullyNarrowed):
    """One of a list of cases. A later case overrides an earlier one."""

    when: Quantity | None = _key("Only where this is not 0.")
    value: Raw = Field(description="A quantity.")


class Parameter(FullyNarrowed):
    prior: Raw | None = _key('A distribution, such as "normal(0, 1)".')
    first: Raw | None = _key("The prior of the first year of a random_walk().")
    value: Raw | None = _key("Fixes the parameter.")
    by: Names = _key("The axes along which it has separate values.", [])
    blocks: Raw | None = _key("Ranges of years that each share one value; or {age: [0, 1+]}.")
    lower: Raw | None = _key("Truncates the prior, which is renormalised.")
    upper: Raw | None = _key("Truncates the prior, which is renormalised.")
    random: bool = _key("`fit` integrates it out, by the Laplace approximation.", False)
    initial: Raw | None = _key("One more start for the search for the mode.")


class Start(Section):
    numbers: ByArea | None = _key("The first year's numbers at age.")
    catch: ByArea | None = _key("The yearly catch of a fished equilibrium.")
    fleet: Name | None = _key("The fleet that takes that catch, if there are several.")
    split: ByArea | None = _key("Shares among areas of a start that is found without them.")


class Recruitment(Section):
    step: Quantity = _key("The step in which recruits enter.", 1)
    mean: ByStock = Field(description="Recruits in a year; may depend on spawning_biomass.")
    deviation: ByStock = _key("The log of the year's departure from the mean.", 0)
    bias_correction: bool = _key("Take half its variance from the deviation.", False)
    deviation_sd: ByStock | None = _key("For the correction, if the priors do not give it.")
    split: ByArea | None = _key("The share of the recruits in each area.")
    lag: int | None = _key("Years from spawning; the youngest age if absent.", ge=0, le=100)


class Stock(Section):
    areas: Names | None = _key("Where the stock lives; everywhere if absent.")
    start: Annotated[
        Start, BeforeValidator(_as_start, json_schema_input_type=Literal["equilibrium"] | Start)
    ] = _key("The state in the first year.", "equilibrium")
    recruitment: Recruitment


class Edge(Narrowed):
    """A share of the fish that moves. A later edge overrides an earlier one for the same cells."""

    origin: Name = Field(alias="from")
    to: Name
    share: Quantity | None = _key("The share that moves in each step that is chosen.")
    log_odds: Quantity | None = _key("In place of `share`: of taking this edge, against staying.")
    to_stock: Name | None = _key("The stock that the fish join.")
    when: Quantity | None = _key("Only where this is not 0.")


class EdgeTable(Narrowed, TableFile):
    """A table of edges, with the columns `from` and `to`, or a matrix."""

    when: Quantity | None = _key("Only where this is not 0.")


class StateChange(Narrowed):
    """A share of the fish that passes from one state to another, before movement."""

    origin: Name = Field(alias="from")
    to: Name
    share: Quantity
    areas: Raw | None = _key("Only these areas.")
    when: Quantity | None = _key("Only where this is not 0.")


def _edge_kind(value: Any) -> str:
    return "edges" if isinstance(value, dict) and "table" in value else "edge"


Edges = Annotated[
    list[
        Annotated[
            Annotated[Edge, Tag("edge")] | Annotated[EdgeTable, Tag("edges")],
            Discriminator(_edge_kind),
        ]
    ],
    BeforeValidator(
        lambda value: [_as_table(item) for item in as_list(value)],
        json_schema_input_type=str | Edge | EdgeTable | list[str | Edge | EdgeTable],
    ),
]


class Fleet(Section):
    catch: ByArea | None = _key("The catch in each year, step and area.")
    split: ByArea | None = _key("Shares of a catch among the steps or areas that it lacks.")
    fishing_mortality: ByArea | None = _key("A yearly rate, in place of a catch; also by age.")
    unit: Literal["biomass", "numbers"] = _key("The unit of the catch.", "biomass")
    timing: Literal["start", "middle", "continuous"] = _key("When in a step it fishes.", "middle")
    order: int = _key("Pulses of one timing fish in this order; at once if it is the same.", 1)
    selectivity: Quantity = _key("The relative chance of being caught.", 1)
    weight: Quantity | None = _key("The weight of a fish in the catch; the stock's if absent.")
    years: Raw | None = _key("It fishes only in these years.")
    steps: Raw | None = _key("It fishes only in these steps.")
    areas: Raw | None = _key("It fishes only in these areas.")


class Tags(Section):
    """Releases of tagged fish, whose recaptures are the observation's table."""

    releases: Table
    step: int | None = _key("The step of every release, for a table with no `step`.", ge=1)
    selectivity: Quantity = _key("With the numbers, shares a row among the fish that it covers.", 1)
    mortality: Quantity = _key("The share that dies of its tagging.", 0)
    shedding: Quantity = _key("The yearly rate at which tags are lost.", 0)
    reporting: Quantity = _key("The share of the tags in the catch that is reported.", 1)
    mixing: int = _key("Steps, from that of release on, whose recaptures are left out.", 0, ge=0)
    years_followed: int | None = _key(
        "Counting the year of release; all if absent.", ge=1, le=10**4
    )
    age_groups: Raw | None = _key("Ranges that pool the ages at recapture, such as [1-3, 4+].")


FULLY_KEYED = frozenset(
    {"lognormal", "robust_lognormal", "binomial", "poisson", "negative_binomial", "multinomial"}
    | {"adjusted_lognormal", "square_root", "dirichlet_multinomial", "logistic_normal"}
)
"""Likelihoods with no setting beyond the keys of `Observation`. A new one need not be listed."""


class Observation(FullyNarrowed):
    """A table of data, and what it measures. Any setting may be a map by survey."""

    table: Table
    of: BySurvey = Field(
        description="What is measured: biomass, numbers, catch, ... or an expression."
    )
    likelihood: Raw = _key("How the data scatter about the prediction.", "lognormal")
    over: Raw | None = _key("For a composition, the axis of its bins: age, area, length, ...")
    step: BySurvey | None = _key("The step at whose start the survey is made.")
    elapsed: BySurvey | None = _key("In place of `step`: the share of the year that has passed.")
    selectivity: BySurvey = _key("The relative chance of being seen.", 1)
    catchability: BySurvey = _key("The survey's bias.", 1)
    weight: BySurvey | None = _key("The weight of a fish; the stock's or the fleet's if absent.")
    sd: BySurvey | None = _key("On the log scale, for a table with no `sd` or `cv` column.")
    cv: BySurvey | None = _key("A fraction, for a table with no `sd` or `cv` column.")
    additional_variance: BySurvey = _key("Added to the square of the sd.", 0)
    sample_size: BySurvey | None = _key("For a table with no `sample_size` column.")
    sd_group: BySurvey = _key("Rows share a fitted sd only where this is the same.", 0)
    sd_from: BySurvey = _key("A fitted sd comes from the rows where this is not 0.", 1)
    year_offset: int = _key("Added to the table's years to give the model's.", 0, ge=-100, le=100)
    overdispersion: BySurvey | None = _key("Of a negative binomial or a Dirichlet-multinomial.")
    ageing_error: Table | None = _key("The chance of each `read_age` for each `true_age`.")
    assignment: dict[Name, ByStock] = _key("For each `assigned` group, a fish's chance of it.", {})
    tags: Tags | None = _key("With `of: recaptures`.")
    likelihood_weight: BySurvey = _key("Multiplies the log likelihood.", 1)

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


class Lengths(Section):
    """Length classes, named by their lower bounds. The first and the last are open-ended."""

    first: float = Field(ge=0, allow_inf_nan=False)
    last: float = Field(ge=0, allow_inf_nan=False)
    width: float = Field(gt=0, allow_inf_nan=False)


LengthClasses = Annotated[
    Annotated[Lengths, Tag("even")] | Annotated[list[FiniteFloat], Tag("bounds")],
    Discriminator(lambda value: "bounds" if isinstance(value, list) else "even"),
]


class LengthAtAge(Section):
    """A normal distribution of length."""

    mean: ByStock
    sd: ByStock
    shortest: float | None = _key("Fish below this length are in no class.", allow_inf_nan=False)


class Derived(FullyNarrowed):
    of: Quantity = Field(description="An expression of parameters and of the model's outputs.")
    by: Names = _key("The axes along which it is reported.", [])


class DerivedPrior(Derived):
    prior: Raw = Field(description='A distribution, such as "normal(0, 1)".')


class Units(Section):
    """Words for the axes of figures. They convert nothing."""

    biomass: Prose = _key("Such as thousand tonnes.", "")
    numbers: Prose = _key("Such as millions.", "")
    length: Prose = _key("Such as cm.", "")


def _as_position(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("should be two numbers, such as [longitude, latitude]")
    return value


Position = Annotated[list[FiniteFloat], BeforeValidator(_as_position)]


class File(Section):
    """A hypothesis, with all that it extends."""

    format: int = Field(description="The version of the format: 1.")
    title: Prose = _key("A line for people.", "")
    description: Prose = _key("A paragraph for people.", "")
    source: Prose = _key("Where the model and its data come from.", "")
    comparable_with: Prose = _key("Advice that is shown if `compare` refuses this one.", "")
    extends: str | None = _key("A path relative to this file, or a bundled name.")
    data: Raw | None = _key("The folder of the tables, or several to be searched in order.")
    data_from: Prose = _key("Where tables that do not come with the file are published.", "")
    years: Raw = Field(description="Such as 1978-2003.")
    ages: Raw = Field(description="0-6+ with a plus group, or 0-4 without.")
    plus_group: Quantity | None = _key("The age of the plus group, if it changes by year.")
    steps: Raw = _key("A count of equal steps, or a list of fractions of the year.", 4)
    areas: Names | None = _key("Their names; one area called `all` if absent.")
    coordinates: dict[Name, Position] = _key("Where to draw each area: [x, y].", {})
    units: Units = _key("Shown on the axes of figures.", {})
    states: Names = _key("Such as [healthy, infected]. Recruits enter the first.", [])
    lengths: LengthClasses | None = _key("Classes of one width, or a list of lower bounds.")
    length_at_age: LengthAtAge | None = None
    parameters: dict[str, Parameter] = _key("What is estimated or fixed, by name.", {})
    quantities: dict[str, Quantity] = _key("Quantities that expressions may use by name.", {})
    natural_mortality: Quantity = Field(description="Per year.")
    weight: Quantity = Field(description="Of one fish.")
    maturity: Quantity = Field(description="The share that spawns.")
    spawning_step: ByArea = _key("The step at which spawning biomass is taken.", 1)
    spawning_time: ByArea = _key("The share of that step that has passed at spawning.", 0)
    fishing_before_spawning: ByArea | None = _key(
        "The share of that step's fishing mortality that comes first; `spawning_time` if absent."
    )
    fishing_ages: Raw | None = _key(
        "Reported fishing mortality is the mean over these ages; of the most fished if absent."
    )
    stocks: dict[str, Stock] = Field(description="By name.")
    movement: Edges = _key("Edges between areas, or a table of them.", [])
    more_movement: Edges = _key("Edges that follow those of the file that is extended.", [])
    exchange: ByArea | None = _key("Multiplies the fish after movement: net gain from outside.")
    maximum_age: ByArea | None = _key("Older fish die at once.")
    state_changes: list[StateChange] = _key("Edges between states.", [])
    fleets: dict[str, Fleet] = _key("By name.", {})
    observations: dict[str, Observation] = _key("By name.", {})
    priors: dict[str, DerivedPrior] = _key("Further priors, on derived quantities.", {})
    penalties: dict[str, Quantity] = _key("Each is taken from the log prior.", {})
    derived: dict[str, Derived] = _key("Quantities to report, with their uncertainty.", {})
