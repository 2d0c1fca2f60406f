"""What an ASAP3 input file says. Arrays run by year and then by age, and ages begin at 1."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import Place

BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3
THE_YEARS_MEAN = -1
"""In place of an index's month."""


class Control(NamedTuple):
    """How ASAP treats a parameter, or a set of deviations."""

    initial: float
    estimated: bool
    sd: float | None
    """Of the penalty on its log, with the penalty's weight (lambda) taken in. None without one."""
    place: Place


class Selectivity(NamedTuple):
    form: int
    controls: list[Control]
    """One for each age, or the middle and the spread of each logistic limb."""


@dataclass(frozen=True, eq=False)
class Series:
    """A total and an age composition in each year: of landings, of discards or of an index."""

    totals: np.ndarray
    cvs: np.ndarray
    weight: float
    """The lambda of the totals."""
    at_age: np.ndarray
    sample_sizes: np.ndarray
    ages: range
    body_weights: np.ndarray
    places: list[Place]


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    blocks: np.ndarray
    """Its selectivity in each year, as a position in the file's list of them."""
    catch: Series
    discards: Series
    released: np.ndarray
    release_mortality: float
    first_f: Control
    f_steps: Control


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    series: Series
    years: np.ndarray
    """That of each row of `series`, which has only the rows with a value."""
    total_in_weight: bool
    ages_in_weight: bool
    month: float
    month_place: Place
    fleet: int | None
    """The position of the fleet whose selectivity it shares."""
    selectivity: Selectivity
    first_q: Control
    q_steps: Control


@dataclass(frozen=True, eq=False)
class Recruitment:
    scale: Control
    scale_is_recruits: bool
    """Otherwise it is the unfished spawning biomass."""
    steepness: Control
    deviations: bool
    sds: np.ndarray
    """Of the deviations, with their lambda taken in."""
    weight: float


@dataclass(frozen=True, eq=False)
class Start:
    numbers: np.ndarray
    deviations: Control
    about_decline: bool
    """Whether a penalty draws the numbers to an exponential decline, rather than to `numbers`."""


@dataclass(frozen=True, eq=False)
class AsapInput:
    path: Path
    title: str
    years: range
    ages: range
    natural_mortality: np.ndarray
    maturity: np.ndarray
    fecundity: np.ndarray
    """Of a mature fish."""
    stock_weight: np.ndarray
    spawning_time: float
    selectivities: list[Selectivity]
    fleets: list[Fleet]
    indices: list[Index]
    """Only those that are used."""
    recruitment: Recruitment
    start: Start
    fishing_ages: range
    highest_f: float
    with_constants: bool

    @property
    def spawners_per_recruit(self) -> float:
        """Unfished, with the last year's biology."""
        mortality = self.natural_mortality[-1]
        spawning = np.exp(-self.spawning_time * mortality) * self.maturity[-1] * self.fecundity[-1]
        return float(survivorship(mortality) @ spawning)


def survivorship(mortality: np.ndarray) -> np.ndarray:
    alive = np.exp(mortality - mortality.cumsum())
    alive[-1] /= -np.expm1(-mortality[-1])
    return alive


def log_sd(cv: np.ndarray) -> np.ndarray:
    return np.sqrt(np.log1p(cv**2))
