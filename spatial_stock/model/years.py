"""The plan of a year: its steps and its recruitment, with terms for arrays."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Source, Term
from spatial_stock.dynamics.ageing import Ageing
from spatial_stock.dynamics.step import Step
from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.hypothesis.compounds import Call
from spatial_stock.hypothesis.frames import Frame
from spatial_stock.hypothesis.functions import product
from spatial_stock.hypothesis.leaves import needed_cells
from spatial_stock.model.fleets import Demands, mortality
from spatial_stock.model.planning import Planning, by_stock

PER_RECRUIT = "spawners per recruit"
SPAWNERS = "spawners"
"""With a lag, the name of the source that holds each stock's spawning biomass."""


def steps(planning: Planning, demands: Demands, between_stocks: bool = True) -> tuple[Step, ...]:
    faults, space = Faults(), planning.hypothesis.space
    numbers = space.labels("step")
    with faults.collecting():
        splits = _recruit_splits(planning)
    with faults.collecting():
        spawning = spawning_weights(planning)
    with faults.collecting():
        deaths = [mortality(planning, step, demands) for step in numbers]
    moves = []
    for step in numbers:
        with faults.collecting():
            found = partial(planning.hypothesis.moves, planning.period, step, planning.requirements)
            moves.append(found(between_stocks) if planning.spatial else ())
    faults.raise_any()
    parts = zip(moves, deaths, splits, spawning, strict=True)
    return tuple(
        Step(move, death, planning.stocks, split, weight) for move, death, split, weight in parts
    )


def _first_of_stock(planning: Planning, by_node: np.ndarray) -> np.ndarray:
    """Steps by row: a stock without areas takes the earliest of its nodes'."""
    if planning.spatial or by_node.shape[1] == 1:
        return by_node
    stocks = planning.hypothesis.space.node_coordinates["stock"]
    return np.stack([by_node[:, stocks == stock].min(1) for stock in planning.rows["stock"]], 1)


def spawning_steps(planning: Planning) -> np.ndarray:
    hypothesis, frame = planning.hypothesis, replace(planning, spatial=True).all_ages
    return planning.whole_steps(
        hypothesis.read(hypothesis.file.spawning_step), frame, "`spawning_step`"
    )


def recruiting_steps(planning: Planning) -> np.ndarray:
    hypothesis, frame = planning.hypothesis, replace(planning, spatial=True).all_ages
    stocks = enumerate(hypothesis.file.stocks.values())
    written = {i: hypothesis.read(stock.recruitment.step) for i, stock in stocks}
    return planning.whole_steps(by_stock(written), frame, "The step of recruitment")


def _recruit_splits(planning: Planning) -> list[Term | None]:
    hypothesis = planning.hypothesis
    frame = planning.all_ages.at(age=hypothesis.space.ages[0])
    split: Term = terms.filled(1, 3)
    if planning.spatial:
        written = {i: s.recruitment.split for i, s in enumerate(hypothesis.file.stocks.values())}
        split = planning.area_shares(written, frame, "its recruits")
    when = _first_of_stock(planning, recruiting_steps(planning))
    masks = (when == step for step in hypothesis.space.labels("step"))
    return [split * (mask * 1.0) if mask.any() else None for mask in masks]


def spawning_weights(planning: Planning) -> list[Term | None]:
    hypothesis, found = planning.hypothesis, list[Term | None]()
    maturity, weight = (
        hypothesis.read(getattr(hypothesis.file, key)) for key in ("maturity", "weight")
    )
    when = _first_of_stock(planning, spawning_steps(planning))
    for step in hypothesis.space.labels("step"):
        frame = planning.by_age.at(step=step).only(when == step)
        if not frame.need.any():
            found.append(None)
            continue
        if "length" in maturity.axes & weight.axes:
            term = planning.bind(product(maturity, weight), frame, "maturity times weight")
        else:
            term = planning.bind(maturity, frame, "maturity", high=1)
            mature = frame.only(planning.requirements.range(term)[1] > 0)
            term = term * planning.bind(weight, mature, "weight")
        found.append(term * ((when == step) * 1.0))
    return found


def recruitment(planning: Planning, chosen: np.ndarray | None = None) -> Term:
    """`[year, stock, 1]`, for all stocks or the chosen ones."""
    hypothesis, space = planning.hypothesis, planning.hypothesis.space
    frame = planning.period.all_ages({"stock": space.coordinates("stock")}).at(age=space.ages[0])
    total: Term = terms.filled(0, 3)
    for i, stock in enumerate(hypothesis.file.stocks.values()):
        if chosen is not None and not chosen[i]:
            continue
        section = stock.recruitment
        lag = space.ages[0] if section.lag is None else section.lag
        own = replace(frame, outputs=partial(_spawners, planning, i, lag))
        recruits = hypothesis.read(section.mean)
        if frame.zeroed is None:
            recruits = product(recruits, Call("exp", hypothesis.read(section.deviation)))
        term = by_stock({i: recruits}).bind(own)
        if not any(map(is_spawners, term.sources)):
            complaint = "recruitment is {value}{where}; it cannot be negative."
            planning.requirements.add(term, frame, complaint, section.place("mean"))
        total += term
    return total


def is_spawners(source: object) -> bool:
    return isinstance(source, tuple) and source[0] == SPAWNERS


def _spawners(
    planning: Planning, own: int, lag: int, name: str, frame: Frame, place: Place | None
) -> Term:
    """What recruitment may see of the model."""
    shape, stocks = (1, len(frame.space.stocks), 1), frame.coordinates["stock"]
    years = np.reshape(planning.period.years, (-1,) + (1,) * (frame.rank - 1))
    if name == "spawners_per_recruit":
        return terms.pick(Source(PER_RECRUIT, shape), 0, stocks, 0)
    if (
        name != "spawning_biomass"
        or "area" in frame.coordinates
        or (frame.coordinates["year"] != years).any()
    ):
        raise refusal(
            place,
            "recruitment can depend on `spawners_per_recruit`, and on the `spawning_biomass` of "
            "whole stocks. For an earlier year's, set `lag`.",
        )
    if lag == 0:
        _check_spawning_comes_first(planning, own, stocks[needed_cells(frame, stocks.shape)], place)
    return terms.pick(Source((SPAWNERS, lag), shape), 0, stocks, 0)


def _check_spawning_comes_first(
    planning: Planning, own: int, parents: np.ndarray, place: Place | None
) -> None:
    nodes = replace(planning, spatial=True)
    stocks, shape = nodes.rows["stock"], nodes.all_ages.shape
    spawning = np.broadcast_to(spawning_steps(nodes), shape)[:, np.isin(stocks, parents)].max()
    entering = np.broadcast_to(recruiting_steps(nodes), shape)[:, stocks == own].min()
    if spawning < entering:
        return
    weights = spawning_weights(nodes)[int(spawning) - 1]
    assert weights is not None
    youngest = nodes.requirements.range(weights)[1][:, :, 0]
    mature = np.broadcast_to(youngest, shape[:2])[:, np.isin(stocks, parents)].any()
    if spawning > entering or (mature and own in parents):
        reason = (
            f"spawning is in step {spawning:g}" if spawning > entering else "they are partly mature"
        )
        raise refusal(
            place,
            f"recruits enter in step {entering:g}, and cannot depend on that year's spawning "
            f"biomass, since {reason}. Set `lag: 1`, or let them enter after spawning.",
        )


def ageing(planning: Planning) -> Ageing:
    period = planning.period
    ages, oldest = period.ages, period.oldest[:, None, None]
    coming = np.concatenate([oldest[1:], oldest[-1:]])
    if not planning.hypothesis.space.plus_group:
        return Ageing(terms.filled(1, 3), terms.filled(0, 3))
    above = Constant(ages > coming) if (coming < oldest).any() else None
    return Ageing(Constant(ages <= coming), Constant(ages == coming), above)
