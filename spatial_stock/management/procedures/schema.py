"""The keys of a procedure file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from spatial_stock.hypothesis.files.sections import Name, Names, Raw, Section
from spatial_stock.hypothesis.files.shared_schema import Prose

Finite = Annotated[float, Field(allow_inf_nan=False)]


class Control(Section):
    """A number that rules use by name. `tune` looks for it between `lower` and `upper`."""

    value: Finite
    lower: Finite | None = None
    upper: Finite | None = None


def _as_control(value: Any) -> Any:
    return value if isinstance(value, dict) else {"value": value}


class Survey(Section):
    """An observation of the hypothesis, made again each year; or a new one, `of` something."""

    species: Name | None = None
    observation: Name | None = None
    surveys: Raw | None = None
    areas: Raw | None = None
    stocks: Raw | None = None
    ages: Raw | None = None
    of: Raw | None = None
    cv: Annotated[Finite, Field(ge=0, le=5)] | None = None


class Exceptional(Section):
    """Below the threshold a quota is cut, whatever its limits, to nothing at `closed_below`."""

    index: Raw
    threshold: Raw
    closed_below: Raw | None = None
    power: Raw | None = None


class Revision(Section):
    """At the start of a later step, the year's quota may be raised."""

    step: int = Field(ge=2)
    rule: Raw
    exceptional: Exceptional | None = None


class Assessment(Section):
    """The lognormal error of the stock's size, as a rule that sets a fishing mortality sees it."""

    cv: Raw
    autocorrelation: Raw | None = None


class Quota(Section):
    species: Name | None = None
    fleets: Raw | None = None
    areas: Raw | None = None
    rule: Raw
    sets: Literal["catch", "fishing_mortality"] = "catch"
    assessment: Assessment | None = None
    bycatch_of: Name | None = None
    minimum: Raw | None = None
    maximum: Raw | None = None
    largest_cut: Raw | None = None
    largest_rise: Raw | None = None
    tier: Raw | None = None
    previous: Annotated[Finite, Field(ge=0)] | None = None
    exceptional: Exceptional | None = None
    revision: Revision | None = None


class File(Section):
    format: int
    title: Prose = ""
    description: Prose = ""
    source: Prose = ""
    extends: str | None = None
    species: Names = Field(default=[])
    controls: dict[str, Annotated[Control, BeforeValidator(_as_control)]] = Field(default={})
    surveys: dict[str, Survey] = Field(default={})
    quantities: dict[str, Raw] = Field(default={})
    quotas: dict[str, Quota] = Field(min_length=1)
