"""What advice needs of the history, for each draw: where it ends, and how it was fished."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator, map_terms
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.dynamics.ageing import grow_older
from spatial_stock.dynamics.history import PopulationState
from spatial_stock.faults import Faults, InputError, Place, refusal
from spatial_stock.hypothesis.expressions import parser
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS, Output, Quantity
from spatial_stock.hypothesis.files.sections import Written
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.management.operating_model.averages import mean_over_years
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.model.build.context import BuildContext
from spatial_stock.model.build.outputs import OutputRequest
from spatial_stock.model.build.years import PER_RECRUIT, is_spawners, recruitment
from spatial_stock.model.model import Model

_RATES = "recent rates"


@dataclass(frozen=True, eq=False)
class Assessment:
    """One hypothesis, with its posterior or with one set of values."""

    name: str
    probability: float | None
    model: Model
    draws: np.ndarray
    """`[free parameter, draw]`."""
    size: int | None
    """The number of draws of a posterior; None for one set of values."""
    warnings: tuple[str, ...] = ()
    failed_checks: tuple[str, ...] = ()

    def conditioned(
        self,
        draws: int,
        streams: RandomStreams,
        start: int | None,
        recent: int,
        unit: str | None,
        *,
        biology_years: Any = None,
        ages: Any = None,
    ) -> Conditioning:
        """On so many of the draws, taken at random."""
        years = self.model.hypothesis.space.years
        start = years[-1] + 1 if start is None else start
        if not years[0] < start <= years[-1] + 1:
            ends = f"from {years[0] + 1} to {years[-1] + 1}"
            raise refusal(None, f"For {self.name}, --start must be {ends}, not {start}.")
        chosen = streams.of("draws").generator().permutation(self.draws.shape[1])[:draws]
        return Conditioning(
            self.model, self.draws.take(chosen, 1), start, recent, unit, biology_years, ages
        )

    def heading(self) -> dict[str, Any]:
        hypothesis = self.model.hypothesis
        texts = {key: getattr(hypothesis, key) for key in ("title", "description", "source")}
        return {"name": self.name, **texts, "probability": self.probability}


class Conditioning:
    """The years before `start`, of which the last few are `recent`. Arrays end in the draws."""

    def __init__(
        self,
        model: Model,
        draws: np.ndarray,
        start: int,
        recent: int,
        unit: str | None,
        biology_years: Any = None,
        ages: Any = None,
    ) -> None:
        """`draws` is `[free parameter, draw]`. With no `unit`, catch is in that of the fleets.

        `biology_years` and `ages` are ranges as a user writes them.
        """
        self.model, self.draws, self.start = model, draws, start
        self.hypothesis, self.space = model.hypothesis, model.hypothesis.space
        self.years = np.arange(self.space.years[0], start)
        self.biology = self._stated_years(biology_years, recent)
        """The years whose mean biology every equilibrium has."""
        stated = self.hypothesis.ages_in(ages, Place("--ages"))
        stated = self.hypothesis.fishing_ages if stated is None else stated
        self.fishing_ages = None if stated is None else stated - self.space.ages[0]
        """The positions of the ages over which fishing mortality is a mean."""
        self.values = model.parameters.whole(draws)
        units = {fleet.unit for fleet in self.hypothesis.file.fleets.values()}
        self.unit = unit or ("numbers" if units == {"numbers"} else "biomass")
        found = self.measure(self._wanted())
        self.spawning = found["spawning"]
        """`[year, node]`."""
        self.catch = found["catch"].sum(3)
        """`[year, fleet, area]`."""
        fished = self.catch[-recent:].any((1, 2, 3))
        self.recent = self.years[-recent:][fished | ~fished.any()]
        """Without any year that has no catch at all."""
        self.fishing_years = self.years[-recent:]
        """With such years, which count as no fishing in the recent fishing mortality."""
        self.share_open = len(self.recent) / len(self.fishing_years)
        self.recent_catch = found["catch"][self.recent - self.years[0]].mean(0)
        """`[fleet, area, step]`, in a mean year."""
        self.yearly_rates = self._rates(found)
        """`[recent year, fleet, area, step]`."""
        self.fished = ((self.recent_catch > 0) | (self.yearly_rates > 0).any(0)).any(-1)
        """`[fleet, area, step]`, in any draw."""
        self.warnings = [
            f"--recent is {recent}, but there are only {len(self.years)} years to take."
        ] * (recent > max(len(self.years), 3))
        self.warnings += self._without_landings()
        self.state = self._state(found["survivors"])
        self._lasting = {PARAMETERS: self.values, _RATES: self.yearly_rates}
        if PER_RECRUIT in found:
            self._lasting[PER_RECRUIT] = found[PER_RECRUIT]

    @property
    def count(self) -> int:
        return self.draws.shape[1]

    @property
    def fixed(self) -> set[str]:
        """The parameters that `--fix` holds in all their cells."""
        held = ~np.isnan(self.model.parameters.held)
        return {p.name for p in self.hypothesis.parameters if p.prior and held[p.span].all()}

    @property
    def has_curves(self) -> bool:
        """Whether the recruits of every stock depend on spawners in the years to come."""
        return not self.stocks_without_curves

    @cached_property
    def stocks_without_curves(self) -> list[str]:
        last = Period(Frame(self.space), self.years[-1:], self.hypothesis.history.oldest[-1:])
        context = BuildContext(self.hypothesis, last, self.hypothesis.new_constraints())
        chosen = np.eye(len(self.space.stocks), dtype=bool)
        return [
            name
            for name, own in zip(self.space.stocks, chosen, strict=True)
            if not any(map(is_spawners, recruitment(context, own, deviations=False).sources))
        ]

    def _without_landings(self) -> list[str]:
        fishing, landing = self.yearly_rates.any((0, 3, 4)), self.recent_catch.any((2, 3))
        return [
            f"{name} lands nothing in some areas that it fishes, so no catch limit gives it any "
            "fishing there. To count its discards, advise by fishing mortality, or --hold it."
            for (name, fleet), idle in zip(
                self.hypothesis.file.fleets.items(), fishing & ~landing, strict=True
            )
            if fleet.retention is not None and idle.any()
        ]

    def discard_notes(self) -> list[str]:
        fleets = self.hypothesis.file.fleets
        names = ", ".join(name for name, fleet in fleets.items() if fleet.retention is not None)
        return [
            f"Catch and yield are landings. The discards of {names} come on top of them, and "
            "those that die count in fishing mortality."
        ] * bool(names)

    def closed_years(self) -> list[str]:
        """A warning, since a year with no catch may be one whose catch is not yet known."""
        closed = np.setdiff1d(self.fishing_years, self.recent)
        return [
            f"there is no catch in {years_text(closed)}, which counts as no fishing in the recent "
            "fishing mortality. If that catch is only missing, end the model's `years` before it."
            for _ in closed[:1]
        ]

    def unfinished_year(self) -> list[str]:
        """A warning, if the last year may be one that is still to be fished."""
        last = self.years[-1]
        return [
            f"{last} has no catch, and the projection begins after it. If that year is still to "
            f"be fished, add --start {last}."
        ] * bool(self.catch.any() and not self.catch[-1].any())

    @property
    def recent_text(self) -> str:
        return years_text(self.recent)

    @property
    def measure_text(self) -> str:
        if self.fishing_ages is None:
            return "that of the most fished age"
        return f"the mean over ages {years_text(self.fishing_ages + self.space.ages[0])}"

    @property
    def fishing_note(self) -> str:
        return (
            "Fishing is a multiple of the mean rates at age of "
            f"{years_text(self.fishing_years)}, in every fleet, area and step. "
            f"Fishing mortality is {self.measure_text}."
        )

    def _stated_years(self, written: Any, recent: int) -> np.ndarray:
        if written is None:
            return self.years[-recent:]
        place, years = Place("--biology-years"), self.space.coordinates("year")
        selection = self.space.select("year", written, place)
        ends = [end for span in selection.spans for end in span if np.isfinite(end)]
        if not np.isin(ends, years).all():
            raise refusal(
                place,
                f"the years of {self.hypothesis.name} run from {years[0]} to {years[-1]}. Keep "
                "within them, or extend the model's `years`.",
            )
        return years[selection.holds(years)]

    def patterns(self, ages: int) -> dict[tuple[int, int], Term]:
        """By step and fleet, `[1, node, age]`: rate times selectivity, in a mean recent year.

        That product is what the fish met, however the file shares it between the two.
        """
        space, at = self.space, self.recent - self.space.years[0]
        last_ages = self.hypothesis.history.oldest[at] - space.ages[0]
        source = Source(_RATES, self.yearly_rates.shape[:-1])
        years, areas = np.arange(len(at))[:, None, None], space.node_coordinates["area"][:, None]
        return {
            (step, fleet.index): mean_over_years(
                terms.take(fleet.selectivity, at, 0)
                * terms.pick(source, years, fleet.index, areas, step)
                * self.share_open,
                last_ages,
                ages,
            )
            for step, own in enumerate(self.model.posterior.engine.year.steps)
            for fleet in own.mortality.fleets
        }

    def sources(self, draws: np.ndarray) -> dict[Hashable, np.ndarray]:
        """What the terms of a plan need of some draws."""
        return {name: array.take(draws, -1) for name, array in self._lasting.items()}

    def measure(self, wanted: Mapping[Any, tuple[Term, tuple[int, ...]]]) -> dict[Any, np.ndarray]:
        """Terms of the history, each with the shape of its frame."""
        arrays = self.model.evaluate_terms([term for term, _ in wanted.values()], self.draws)
        return {
            key: np.broadcast_to(array, (*shape, self.count)).copy()
            for (key, (_, shape)), array in zip(wanted.items(), arrays, strict=True)
        }

    def values_of(self, quantity: Quantity, frame: Frame) -> np.ndarray:
        return self.measure({0: bound(quantity, frame)})[0]

    def _wanted(self) -> dict[Any, tuple[Term, tuple[int, ...]]]:
        space, base, engine = self.space, self.model.base, self.model.posterior.engine
        nodes = space.node_coordinates
        fleets, areas, steps = ({a: space.coordinates(a)} for a in ("fleet", "area", "step"))
        biology = self.hypothesis.biology.definitions()
        catch = biology["catch" if self.unit == "numbers" else "catch_biomass"](None)
        ending = base.laid_out(nodes, {"age": space.coordinates("age")})
        wanted: dict[Any, tuple[Term, tuple[int, ...]]] = {
            "spawning": bound(
                Output("spawning_biomass", None), base.laid_out({"year": self.years}, nodes)
            ),
            "survivors": bound(
                Output("numbers", None), ending.at(year=self.start - 1, elapsed=1.0)
            ),
            "catch": self._caught(catch, base.laid_out({"year": self.years}, fleets, areas, steps)),
        }
        for number, step in enumerate(engine.year.steps, 1):
            for fleet in step.mortality.fleets:
                seen = OutputRequest("rate", ("area",), False, number, fleet.index)
                source = Source(seen, (len(space.years), len(space.areas), 1))
                wanted[seen] = source, source.shape
        if engine.unfished is not None:
            source = Source(PER_RECRUIT, (1, len(space.stocks), 1))
            wanted[PER_RECRUIT] = source, source.shape
        return wanted

    def _caught(self, catch: Quantity, frame: Frame) -> tuple[Term, tuple[int, ...]]:
        """Only where a fleet fished, since only there need the weight of its catch be known."""
        if not self.space.fleets:
            return terms.filled(0, frame.rank), frame.shape
        constraints, fished = self.hypothesis.new_constraints(), np.zeros(frame.shape, bool)
        years = frame.coordinates["year"].ravel() - self.space.years[0]
        for fleet, (_, term) in self.model.demands.items():
            shape = (len(self.space.years), *frame.shape[2:])
            fished[:, fleet] = np.broadcast_to(constraints.range(term)[1] > 0, shape)[years]
        return catch.bind(frame.only(fished)) * (fished * 1.0), frame.shape

    def _rates(self, found: Mapping[Any, np.ndarray]) -> np.ndarray:
        rates = np.zeros((len(self.recent), *self.recent_catch.shape))
        for seen, array in found.items():
            if isinstance(seen, OutputRequest) and seen.step is not None:
                rates[:, seen.fleet, :, seen.step - 1] = array[self.recent - self.years[0], :, 0]
        return rates

    def _state(self, survivors: np.ndarray) -> PopulationState:
        engine, at = self.model.posterior.engine, len(self.years) - 1
        if not np.isfinite(survivors).all():
            raise refusal(None, f"In {self.hypothesis.name}, some draws have no numbers of fish.")
        ageing = map_terms(lambda term: in_year(Evaluator({})(term), at), engine.year.ageing)
        stocks = engine.year.steps[0].stocks
        spawners = (self.spawning[max(at - lag, 0), :, None] for lag in range(engine.lags))
        return PopulationState(grow_older(survivors, ageing), tuple(map(stocks.total, spawners)))

    def in_one_unit(self, *, selective: bool = True) -> Hypothesis:
        """The hypothesis, with every fleet's catch in the unit of the advice.

        Unless `selective`, a fleet keeps only such selectivity as bears on the weight of its catch.
        """
        twin, file = object.__new__(Hypothesis), self.hypothesis.file
        vars(twin).update(vars(self.hypothesis))
        fleets = {}
        for name, fleet in file.fleets.items():
            changes: dict[str, Any] = {"unit": self.unit}
            written = filter(None, [fleet.selectivity, fleet.fishing_mortality])
            if not selective and not any("length" in twin.read(each).axes for each in written):
                changes |= {"selectivity": Written(1), "fishing_mortality": None}
            fleets[name] = fleet.model_copy(update=changes)
        twin.file = file.model_copy(update={"fleets": fleets})
        return twin

    def no_recent_catch(self, whose: str = "") -> InputError:
        return refusal(
            None,
            f"{self.hypothesis.name} has no catch{whose} in {self.recent_text}, so the shares of "
            "fleets, areas and steps are undefined. Take them from more years with --recent.",
        )


def years_text(years: np.ndarray) -> str:
    """Such as `2001-2003, 2005`."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join("-".join(map(str, sorted({run[0], run[-1]}))) for run in runs)


def read_in(
    hypothesis: Hypothesis,
    written: Any,
    place: Place | None,
    names: Mapping[str, Any] | None = None,
) -> Quantity:
    """A number or an expression from outside a hypothesis, in its words and any further `names`."""
    reader = copy(hypothesis.read)
    reader.faults, reader.used = Faults(), set()
    reader.definitions = {**(names or {}), **reader.definitions}
    quantity = parser.parse_plain(written, reader, place)
    reader.faults.raise_any()
    return quantity


def bound(quantity: Quantity, frame: Frame) -> tuple[Term, tuple[int, ...]]:
    return quantity.bind(frame), frame.shape


def in_year(array: np.ndarray, at: int) -> np.ndarray:
    return array[at if len(array) > 1 else 0]
