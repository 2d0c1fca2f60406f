"""The keys of a hypothesis file. The JSON Schema for editors is made from these classes."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, FiniteFloat, Tag, model_validator

from spatial_stock.hypothesis.files.observation_schema import Observation
from spatial_stock.hypothesis.files.sections import (
    ByArea,
    ByFleet,
    ByStock,
    Name,
    Names,
    Quantity,
    Raw,
    Section,
)
from spatial_stock.hypothesis.files.shared_schema import (
    FullyNarrowed,
    Narrowed,
    Prose,
    TableFile,
    as_table,
    key,
)
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import fold


def _as_start(value: Any) -> Any:
    if isinstance(value, str) and value != "equilibrium":
        raise ValueError(
            "should be `equilibrium`, {numbers: ...}, {catch: ...} or {fishing_mortality: ...}"
        )
    return {} if isinstance(value, str) else value


class Case(FullyNarrowed):
    """One of a list of cases. A later case overrides an earlier one."""

    when: Quantity | None = key("Only where this is not 0.")
    value: Raw = Field(description="A quantity.")


class Parameter(FullyNarrowed):
    prior: Raw | None = key('A distribution, such as "normal(0, 1)".')
    first: Raw | None = key("The prior of the first year of a random_walk().")
    value: Raw | None = key("Fixes the parameter.")
    by: Names = key("The axes along which it has separate values.", [])
    blocks: Raw | None = key("Ranges of years that each share one value; or {age: [0, 1+]}.")
    lower: Raw | None = key("Truncates the prior, which is renormalised.")
    upper: Raw | None = key("Truncates the prior, which is renormalised.")
    random: bool = key("`fit` integrates it out, by the Laplace approximation.", False)
    initial: Raw | None = key("One more start for the search for the mode.")


class Start(Section):
    numbers: ByArea | None = key("The first year's numbers at age.")
    catch: ByArea | None = key("The yearly catch of a fished equilibrium.")
    fishing_mortality: ByFleet | None = key(
        "In place of `catch`: a yearly rate, before selectivity."
    )
    fleet: Name | None = key("The fleet that does that fishing, if there are several.")
    recruits: ByStock | None = key("The equilibrium's recruits; those of the curve if absent.")
    deviation: ByArea | None = key("The log of what multiplies the first year's numbers at age.")
    split: ByArea | None = key("Shares among areas of a start that is found without them.")


class Recruitment(Section):
    step: Quantity = key("The step in which recruits enter.", 1)
    mean: ByStock = Field(description="Recruits in a year; may depend on spawning_biomass.")
    deviation: ByStock = key("The log of the year's departure from the mean; also by area.", 0)
    bias_correction: bool = key("Take half its variance from the deviation.", False)
    deviation_sd: ByStock | None = key("For the correction, if the priors do not give it.")
    split: ByArea | None = key("The share of the recruits in each area.")
    lag: int | None = key("Years from spawning; the youngest age if absent.", ge=0, le=100)


class Stock(Section):
    areas: Names | None = key("Where the stock lives; everywhere if absent.")
    spawning_areas: Names | None = key("Only fish in these areas spawn; all if absent.")
    start: Annotated[
        Start, BeforeValidator(_as_start, json_schema_input_type=Literal["equilibrium"] | Start)
    ] = key("The state in the first year.", "equilibrium")
    recruitment: Recruitment


class Edge(Narrowed):
    """A share of the fish that moves. A later edge overrides an earlier one for the same cells."""

    origin: Name = Field(alias="from")
    to: Name
    share: Quantity | None = key("The share that moves in each step that is chosen.")
    log_odds: Quantity | None = key("In place of `share`: of taking this edge, against staying.")
    to_stock: Name | None = key("The stock that the fish join.")
    when: Quantity | None = key("Only where this is not 0.")


class Link(Section):
    """All the edges from one area, to one, from one to another, or between two either way."""

    origin: Name | None = Field(None, alias="from")
    to: Name | None = None
    between: Names | None = None

    @model_validator(mode="after")
    def _one_form(self) -> "Link":
        if (self.between is None) == (self.origin is None and self.to is None):
            raise ValueError("should have `from`, `to` or both, or else only `between`")
        if self.between is not None and len(self.between) != 2:
            raise ValueError("should name two areas in `between`. Give each pair its own entry")
        return self

    def holds(self, origin: str, to: str) -> bool:
        ends = [self.between, self.between[::-1]] if self.between else [[self.origin, self.to]]
        return any(
            all(
                end is None or fold(end) == fold(own)
                for end, own in zip(pair, (origin, to), strict=True)
            )
            for pair in ends
        )


Links = Annotated[list[Link], BeforeValidator(as_list, json_schema_input_type=Link | list[Link])]


class EdgeTable(Narrowed, TableFile):
    """A table of edges, with the columns `from` and `to`, or a matrix."""

    when: Quantity | None = key("Only where this is not 0.")
    without: Links = key("Edges of the table to leave out.", [])


class StateChange(Narrowed):
    """A share of the fish that passes from one state to another, before movement."""

    origin: Name = Field(alias="from")
    to: Name
    share: Quantity
    areas: Raw | None = key("Only these areas.")
    when: Quantity | None = key("Only where this is not 0.")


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
        lambda value: [as_table(item) for item in as_list(value)],
        json_schema_input_type=str | Edge | EdgeTable | list[str | Edge | EdgeTable],
    ),
]


class Fleet(Section):
    catch: ByArea | None = key("The landings in each year, step and area.")
    split: ByArea | None = key("Shares of a catch among the steps or areas that it lacks.")
    fishing_mortality: ByArea | None = key("A yearly rate, in place of a catch; also by age.")
    unit: Literal["biomass", "numbers"] = key("The unit of the catch.", "biomass")
    timing: Literal["start", "middle", "continuous"] = key("When in a step it fishes.", "middle")
    order: int = key("Pulses of one timing fish in this order; at once if it is the same.", 1)
    selectivity: Quantity = key("The relative chance of being caught.", 1)
    weight: Quantity | None = key("The weight of a fish in the catch; the stock's if absent.")
    retention: Quantity | None = key("The share of the fish caught that is landed; all if absent.")
    discard_mortality: Quantity | None = key("The share of the discards that dies; all if absent.")
    discard_weight: Quantity | None = key("The weight of a discarded fish; `weight` if absent.")
    years: Raw | None = key("It fishes only in these years.")
    steps: Raw | None = key("It fishes only in these steps.")
    areas: Raw | None = key("It fishes only in these areas.")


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
    shortest: float | None = key("Fish below this length are in no class.", allow_inf_nan=False)


class Derived(FullyNarrowed):
    of: Quantity = Field(description="An expression of parameters and of the model's outputs.")
    by: Names = key("The axes along which it is reported.", [])


class DerivedPrior(Derived):
    prior: Raw = Field(description='A distribution, such as "normal(0, 1)".')


class Units(Section):
    """Words for the axes of figures. They convert nothing."""

    biomass: Prose = key("Such as thousand tonnes.", "")
    numbers: Prose = key("Such as millions.", "")
    length: Prose = key("Such as cm.", "")


def _as_position(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("should be two numbers, such as [longitude, latitude]")
    return value


Position = Annotated[list[FiniteFloat], BeforeValidator(_as_position)]


class File(Section):
    """A hypothesis, with all that it extends."""

    format: int = Field(description="The version of the format: 1.")
    title: Prose = key("A line for people.", "")
    description: Prose = key("A paragraph for people.", "")
    source: Prose = key("Where the model and its data come from.", "")
    comparable_with: Prose = key("Advice that is shown if `compare` refuses this one.", "")
    extends: str | None = key("A path relative to this file, or a bundled name.")
    data: Raw | None = key("The folder of the tables, or several to be searched in order.")
    data_from: Prose = key("Where tables that do not come with the file are published.", "")
    years: Raw = Field(description="Such as 1978-2003.")
    ages: Raw = Field(description="0-6+ with a plus group, or 0-4 without.")
    plus_group: Quantity | None = key("The age of the plus group, if it changes by year.")
    steps: Raw = key("A count of equal steps, or a list of fractions of the year.", 4)
    areas: Names | None = key("Their names; one area called `all` if absent.")
    coordinates: dict[Name, Position] = key("Where to draw each area: [x, y].", {})
    units: Units = key("Shown on the axes of figures.", {})
    states: Names = key("Such as [healthy, infected]. Recruits enter the first.", [])
    lengths: LengthClasses | None = key("Classes of one width, or a list of lower bounds.")
    length_at_age: LengthAtAge | None = None
    parameters: dict[str, Parameter] = key("What is estimated or fixed, by name.", {})
    quantities: dict[str, Quantity] = key("Quantities that expressions may use by name.", {})
    natural_mortality: Quantity = Field(description="Per year.")
    weight: Quantity = Field(description="Of one fish.")
    maturity: Quantity = Field(description="The share that spawns.")
    fecundity: Quantity | None = key("What a spawner adds to spawning biomass; `weight` if absent.")
    spawning_step: ByArea = key("The step at which spawning biomass is taken.", 1)
    spawning_time: ByArea = key("The share of that step that has passed at spawning.", 0)
    fishing_before_spawning: ByArea | None = key(
        "The share of that step's fishing mortality that comes first; `spawning_time` if absent."
    )
    fishing_ages: Raw | None = key(
        "Reported fishing mortality is the mean over these ages; of the most fished if absent."
    )
    stocks: dict[str, Stock] = Field(description="By name.")
    movement: Edges = key("Edges between areas, or a table of them.", [])
    more_movement: Edges = key("Edges that follow those of the file that is extended.", [])
    remove_movement: Links = key("Edges of the file that is extended to leave out.", [])
    exchange: ByArea | None = key("Multiplies the fish after movement: net gain from outside.")
    maximum_age: ByArea | None = key("Older fish die at once.")
    state_changes: list[StateChange] = key("Edges between states.", [])
    fleets: dict[str, Fleet] = key("By name.", {})
    observations: dict[str, Observation] = key("By name.", {})
    priors: dict[str, DerivedPrior] = key("Further priors, on derived quantities.", {})
    penalties: dict[str, Quantity] = key("Each is taken from the log prior.", {})
    fit_penalties: dict[str, Quantity] = key("As `penalties`, but for `fit` alone.", {})
    derived: dict[str, Derived] = key("Quantities to report, with their uncertainty.", {})
