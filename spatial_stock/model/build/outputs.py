"""What quantities can see of a run. Only what is asked for is kept, already added up."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array, namespace
from spatial_stock.arrays.pooling import Pooling, add_up
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.dynamics.fishing import Catches, mean_survival, shortfall
from spatial_stock.dynamics.fishing_mortality import Losses, in_groups, in_step
from spatial_stock.dynamics.step import Record
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import OUTPUTS
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.model.build.years import PER_RECRUIT


@dataclass(frozen=True)
class OutputRequest:
    """The name of a source, `[year, group, age]`, whose groups of nodes agree on `axes`."""

    name: str
    axes: tuple[str, ...]
    by_age: bool = False
    step: int | None = None
    fleet: int | None = None
    passed: tuple[float, ...] | None = None
    """For numbers within a step: the share of it that has passed, by year."""
    fleets: tuple[int, ...] = ()
    """For the catch of several fleets, kept apart: each has a run of ages, in this order."""

    def source(self, space: Space) -> Source:
        groups = _node_pooling(space, self.axes).count
        ages = len(space.ages) if self.by_age else 1
        years = 1 if self.name == "start_catch" else len(space.years)
        return Source(self, (years, groups, max(len(self.fleets), 1) * ages))


def watch(
    requests: Sequence[OutputRequest], records: Sequence[Record], dates: Array, space: Space
) -> list[Array]:
    """One year of each source."""
    fished = records if any(each.name == "fishing_mortality" for each in requests) else []
    losses = [Losses.of(r.present, r.deaths.natural, in_step(r.deaths)) for r in fished]
    return [
        _fishing_mortality(each, losses, space)
        if each.name == "fishing_mortality"
        else _watch(each, records, passed, space)
        for each, passed in zip(requests, dates, strict=True)
    ]


def _watch(request: OutputRequest, records: Sequence[Record], passed: Array, space: Space) -> Array:
    if request.name == "start_catch":
        raise refusal(None, "The catch of the start belongs to no year, so no survey can see it.")
    chosen = records if request.step is None else [records[request.step - 1]]
    if request.fleets:
        return _by_fleet(request, chosen, space)
    xp = namespace(records[0].present)
    removals = [
        removal
        for record in chosen
        for fleet, removal in record.deaths.removals.items()
        if request.fleet in (None, fleet)
    ]
    if request.name == "shortfall":
        return shortfall(removals[0])
    if request.name == "rate":
        return removals[0].rate * xp.ones_like(removals[0].taken)
    if request.name == "numbers":
        by_node = chosen[0].present if passed is None else _alive(chosen[0], passed)
    elif request.name == "mean_numbers":
        by_node = _mean_alive(chosen[0])
    elif request.name == "catch":
        by_node = sum((removal.numbers for removal in removals), xp.zeros_like(records[0].present))
    elif request.name == "survivors":
        by_node = records[0].arrived
    elif request.name == "recruits":
        by_node = sum(record.recruits for record in records)
    else:
        by_node = records[-1].spawning_biomass
    return pooled(request, by_node, space)


def pooled(request: OutputRequest, by_node: Array, space: Space) -> Array:
    totals = _node_pooling(space, request.axes).total(by_node)
    return totals if request.by_age else add_up(totals, 1)


@lru_cache(maxsize=64)
def _node_pooling(space: Space, axes: tuple[str, ...]) -> Pooling:
    groups = space.node_groups(axes)[0]
    return Pooling(groups, int(groups.max()) + 1)


def _fishing_mortality(request: OutputRequest, losses: Sequence[Losses], space: Space) -> Array:
    pool = _node_pooling(space, request.axes).total
    return sum(in_groups(each, pool) for each in losses)


def _by_fleet(request: OutputRequest, records: Sequence[Record], space: Space) -> Array:
    present, nodes = records[0].present, _node_pooling(space, request.axes)
    xp = namespace(present)
    catches = [each for record in records for each in record.deaths.catches]
    catches = catches or [Catches((-1,), xp.zeros_like(present[:, None]))]
    fleets = [fleet for each in catches for fleet in each.fleets]
    caught = xp.concatenate([nodes.total(each.numbers) for each in catches], 1)
    caught = caught if request.by_age else add_up(caught, 2)
    members, places = np.nonzero(np.equal.outer(fleets, request.fleets))
    wanted = Pooling(places, len(request.fleets), members).total(xp.moveaxis(caught, 1, 0))
    return xp.moveaxis(wanted, 0, 1).reshape(nodes.count, -1, present.shape[-1])


def _alive(record: Record, passed: Array) -> Array:
    xp, deaths = namespace(record.present), record.deaths
    escape = xp.where(passed > 0, deaths.start_escape, 1.0)
    escape = escape * xp.where(passed > 0.5 + 1e-9, deaths.middle_escape, 1.0)
    return record.present * escape * xp.exp(-passed * deaths.hazard)


def _mean_alive(record: Record) -> Array:
    """Over each half of the step in turn, since a pulse may part them."""
    deaths, half = record.deaths, record.deaths.hazard / 2
    later = namespace(record.present).exp(-half) * deaths.middle_escape
    return record.present * deaths.start_escape * mean_survival(half)[0] * (1 + later) / 2


def output(name: str, frame: Frame, place: Place | None) -> Term:
    """An output at the cells of a frame. It is 0 for a node or an age that does not exist."""
    space = frame.space
    if name == "spawners_per_recruit":
        source = Source(PER_RECRUIT, (1, len(space.stocks), 1))
        return terms.pick(source, 0, frame.along("stock", f"`{name}`", place), 0)
    years = frame.along("year", f"`{name}`", place) - space.years[0]
    for axis in ("year", "step"):
        given = years + space.years[0] if axis == "year" else frame.coordinates.get(axis)
        if given is not None and (cell := frame.first(~np.isin(given, space.labels(axis)))):
            raise refusal(place, f"there is no `{name}` for {frame.describe(cell, [axis])}.")
    axes, groups = frame.node_group()
    elapsed = frame.coordinates.get("elapsed", np.zeros(1))
    if name == "numbers" and frame.first(abs(elapsed - 0.5) > 0.5 + 1e-9) is not None:
        raise refusal(place, "fish are counted at an `elapsed` from 0 to 1. Choose another year.")
    own = frame.find("age") if "age" in OUTPUTS[name] else None
    by_age = own is not None
    ages = np.zeros((1,) * frame.rank, int) if own is None else own - space.ages[0]
    exists = (groups >= 0) & (ages >= 0) & (ages < len(space.ages))
    if by_age and "cohort" in frame.coordinates:
        exists = exists & (years + space.years[0] - own == frame.coordinates["cohort"])
    cell_indices = (
        years.clip(0, len(space.years) - 1),
        groups.clip(0),
        ages.clip(0, len(space.ages) - 1),
    )
    result: Term | None = None
    for mask, settings in _times(name, frame, cell_indices[0]):
        request = OutputRequest(name, axes, by_age, **settings)
        source, columns = request.source(space), cell_indices[2]
        if request.fleets:
            place_of_fleet = np.searchsorted(request.fleets[:-1], frame.coordinates["fleet"])
            columns = columns + place_of_fleet * (source.shape[2] // len(request.fleets))
        term = terms.pick(source, *cell_indices[:2], columns)
        result = term if result is None else terms.where(mask * 1.0, term, result)
    assert result is not None
    return result if frame.first(~exists) is None else result * (exists * 1.0)


def _times(name: str, frame: Frame, years: np.ndarray) -> Iterator[tuple[np.ndarray, dict]]:
    """The cells that share a step, and within the step one date in each year."""
    everywhere = np.ones((1,) * frame.rank, int)
    timed = "step" in OUTPUTS[name] and not {"step", "elapsed"}.isdisjoint(frame.coordinates)
    steps = frame.along("step", name, None) if timed else everywhere * (name == "numbers")
    fleets = (
        frame.coordinates.get("fleet", -everywhere) if "fleet" in OUTPUTS[name] else -everywhere
    )
    for step in np.unique(steps):
        seen = [
            int(f)
            for f in np.unique(fleets)
            if frame.first((steps == step) & (fleets == f)) is not None
        ]
        if len(seen) > 1 and name == "catch":
            yield steps == step, {"step": int(step) or None, "fleets": tuple(seen)}
            continue
        for fleet in seen:
            mask = (steps == step) & (fleets == fleet)
            settings = {"step": int(step) or None, "fleet": None if fleet < 0 else fleet}
            if name == "numbers" and "elapsed" in frame.coordinates:
                for own, passed in _dates(frame, mask, years, int(step)):
                    yield own, {**settings, "passed": passed}
            else:
                yield mask, settings


def _dates(
    frame: Frame, mask: np.ndarray, years: np.ndarray, step: int
) -> Iterator[tuple[np.ndarray, tuple[float, ...] | None]]:
    space = frame.space
    start, length = space.step_starts[step - 1], space.step_lengths[step - 1]
    passed = (frame.coordinates["elapsed"] - start) / length
    left, years, passed = np.broadcast_arrays(mask & frame.need, years, passed.round(9).clip(0, 1))
    while left.any():
        by_year = np.zeros(len(space.years))
        by_year[years[left]] = passed[left]
        own = left & (passed == by_year[years])
        yield own, tuple(by_year.tolist()) if by_year.any() else None
        left = left & ~own
