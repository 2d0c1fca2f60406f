"""The plan of a year: its steps and its recruitment, with terms for arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Source, Term
from spatial_stock.dynamics.ageing import Ageing
from spatial_stock.dynamics.step import BeforeSpawning, Step
from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.hypothesis.expressions.compounds import Call
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import ONE, product
from spatial_stock.hypothesis.expressions.quantity import Quantity, Within, needed_cells
from spatial_stock.hypothesis.expressions.spawning import part_way
from spatial_stock.hypothesis.files.sections import Written
from spatial_stock.model.build.context import BuildContext, by_stock
from spatial_stock.model.build.fleets import Demands, mortality

PER_RECRUIT = "spawners per recruit"
SPAWNERS = "spawners"
"""With a lag, the name of the source that holds each stock's spawning biomass."""


def steps(context: BuildContext, demands: Demands, between_stocks: bool = True) -> tuple[Step, ...]:
    faults, space = Faults(), context.hypothesis.space
    numbers = space.labels("step")
    with faults.collecting():
        splits = _recruit_splits(context)
    with faults.collecting():
        spawning, before = spawning_weights(context), before_spawning(context)
    with faults.collecting():
        deaths = [mortality(context, step, demands) for step in numbers]
    moves = []
    for step in numbers:
        with faults.collecting():
            found = partial(context.hypothesis.moves, context.period, step, context.constraints)
            moves.append(found(between_stocks) if context.spatial else ())
    faults.raise_any()
    by_step = zip(moves, deaths, splits, spawning, before, strict=True)
    return tuple(
        Step(move, death, context.stocks, split, weight, shares)
        for move, death, split, weight, shares in by_step
    )


def _first_of_stock(context: BuildContext, by_node: np.ndarray) -> np.ndarray:
    """Steps by row: a stock without areas takes the earliest of its nodes'."""
    if context.spatial or by_node.shape[1] == 1:
        return by_node
    stocks = context.hypothesis.space.node_coordinates["stock"]
    return np.stack([by_node[:, stocks == stock].min(1) for stock in context.rows["stock"]], 1)


def spawning_steps(context: BuildContext) -> np.ndarray:
    """By node: 0 outside the spawning areas of its stock."""
    hypothesis, frame = context.hypothesis, replace(context, spatial=True).all_ages
    spawning = hypothesis.biology.where_spawning(ONE).constant(frame, "This") > 0
    written = hypothesis.read(hypothesis.file.spawning_step)
    return context.whole_steps(written, frame.only(spawning), "`spawning_step`") * spawning


def recruiting_steps(context: BuildContext) -> np.ndarray:
    hypothesis, frame = context.hypothesis, replace(context, spatial=True).all_ages
    stocks = enumerate(hypothesis.file.stocks.values())
    written = {i: hypothesis.read(stock.recruitment.step) for i, stock in stocks}
    return context.whole_steps(by_stock(written), frame, "The step of recruitment")


def recruit_shares(context: BuildContext) -> Term:
    """`[year, node, 1]`. A stock with one spawning area and no `split` recruits there."""
    hypothesis, splits = context.hypothesis, dict[int, Written | Quantity | None]()
    for i, stock in enumerate(hypothesis.file.stocks.values()):
        splits[i], home = stock.recruitment.split, hypothesis.biology.spawning_areas.get(i)
        if splits[i] is None and home and len(set(home.positions)) == 1:
            splits[i] = Within([home], stock.place("spawning_areas"))
    return context.area_shares(splits, context.of_recruits, "its recruits")


def _recruit_splits(context: BuildContext) -> list[Term | None]:
    split = recruit_shares(context) if context.spatial else terms.filled(1, 3)
    when = _first_of_stock(context, recruiting_steps(context))
    masks = (when == step for step in context.hypothesis.space.labels("step"))
    return [split * (mask * 1.0) if mask.any() else None for mask in masks]


def local_deviations(context: BuildContext) -> Term:
    """`[year, node, 1]`: those that differ among a stock's nodes, and 0 for the other stocks."""
    deviations = enumerate(context.hypothesis.deviations)
    local = {stock: each.applied for stock, each in deviations if each.local}
    return by_stock(local).bind(recruited(context)) if local else terms.filled(0, 3)


def recruited(context: BuildContext) -> Frame:
    """The nodes that may get recruits. Only these need a deviation."""
    return context.of_recruits.only(context.constraints.range(recruit_shares(context))[1] > 0)


def with_local_deviations(plain: Sequence[Step], logs: Term) -> tuple[Step, ...]:
    """The steps, with the recruits of each node multiplied by the exponential of `logs`."""
    factor = terms.apply("exp", logs)
    return tuple(
        step
        if step.recruit_split is None
        else replace(step, recruit_split=step.recruit_split * factor)
        for step in plain
    )


def before_spawning(context: BuildContext) -> list[BeforeSpawning | None]:
    """For each step; None where no fish spawn after its start."""
    file, nodes = context.hypothesis.file, replace(context, spatial=True)
    if file.fishing_before_spawning is not None:
        for name in (name for name, fleet in file.fleets.items() if fleet.timing != "continuous"):
            raise refusal(
                file.place("fishing_before_spawning"),
                f"this is a share of continuous fishing, and {name} fishes in a pulse. Remove it, "
                "so that `spawning_time` alone says which is first, or make it continuous.",
            )

    def share(key: str, frame: Frame) -> Term:
        quantity = context.hypothesis.read(getattr(file, key))
        values = quantity.constant(frame, f"`{key}`")
        nodes.constraints.bind(quantity, frame, f"`{key}`", high=1)
        highest = np.where(frame.need, values, 0.0).max()
        return Constant(_first_of_stock(context, np.where(frame.need, values, highest)))

    found, when = list[BeforeSpawning | None](), spawning_steps(context)
    for step in context.hypothesis.space.labels("step"):
        frame = nodes.by_age.at(step=step).only(when == step)
        time = fishing = share("spawning_time", frame)
        if file.fishing_before_spawning is not None:
            fishing = share("fishing_before_spawning", frame)
        at_start = terms.is_filled(time, 0) and terms.is_filled(fishing, 0)
        found.append(None if at_start else BeforeSpawning(time, fishing))
    return found


def spawning_weights(context: BuildContext) -> list[Term | None]:
    hypothesis, found = context.hypothesis, list[Term | None]()
    maturity, weight = hypothesis.read(hypothesis.file.maturity), hypothesis.biology.fecundity
    key = "weight" if hypothesis.file.fecundity is None else "fecundity"
    when = spawning_steps(context)
    when = _first_of_stock(context, np.where(when > 0, when, np.inf))
    for step, before in enumerate(before_spawning(context), 1):
        frame = context.by_age.at(step=step).only(when == step)
        if before is not None:
            frame = part_way(frame, before.time.value)
        if not frame.need.any():
            found.append(None)
            continue
        if "length" in maturity.axes & weight.axes:
            term = context.bind(product(maturity, weight), frame, f"maturity times {key}")
        else:
            term = context.bind(maturity, frame, "maturity", high=1)
            mature = frame.only(context.constraints.range(term)[1] > 0)
            term = term * context.bind(weight, mature, key)
        found.append(term * ((when == step) * 1.0))
    return found


def recruitment(
    context: BuildContext,
    chosen: np.ndarray | None = None,
    *,
    deviations: bool = True,
    of_start: bool = False,
) -> Term:
    """`[year, stock, 1]`, for all stocks or the chosen ones, before any local deviations."""
    hypothesis, space = context.hypothesis, context.hypothesis.space
    frame = context.period.all_ages({"stock": space.coordinates("stock")}).at(age=space.ages[0])
    total: Term = terms.filled(0, 3)
    for i, stock in enumerate(hypothesis.file.stocks.values()):
        if chosen is not None and not chosen[i]:
            continue
        section = stock.recruitment
        lag = space.ages[0] if section.lag is None else section.lag
        own = replace(frame, outputs=partial(_spawners, context, i, lag))
        recruits, place = hypothesis.deviations[i].curve, section.place("mean")
        if of_start and stock.start.recruits is not None:
            recruits, place = hypothesis.read(stock.start.recruits), stock.start.place("recruits")
        if deviations and frame.zeroed is None and not hypothesis.deviations[i].local:
            recruits = product(recruits, Call("exp", hypothesis.deviations[i].applied))
        term = by_stock({i: recruits}).bind(own)
        if not any(map(is_spawners, term.sources)):
            complaint = "recruitment is {value}{where}; it cannot be negative."
            context.constraints.add(term, frame, complaint, place)
        total += term
    return total


def is_spawners(source: object) -> bool:
    return isinstance(source, tuple) and source[0] == SPAWNERS


def _spawners(
    context: BuildContext, own: int, lag: int, name: str, frame: Frame, place: Place | None
) -> Term:
    """What recruitment may see of the model."""
    shape, stocks = (1, len(frame.space.stocks), 1), frame.coordinates["stock"]
    years = np.reshape(context.period.years, (-1,) + (1,) * (frame.rank - 1))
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
        _check_spawning_comes_first(context, own, stocks[needed_cells(frame, stocks.shape)], place)
    return terms.pick(Source((SPAWNERS, lag), shape), 0, stocks, 0)


def _check_spawning_comes_first(
    context: BuildContext, own: int, parents: np.ndarray, place: Place | None
) -> None:
    nodes = replace(context, spatial=True)
    stocks, shape = nodes.rows["stock"], nodes.all_ages.shape
    spawning = np.broadcast_to(spawning_steps(nodes), shape)[:, np.isin(stocks, parents)].max()
    entering = np.broadcast_to(recruiting_steps(nodes), shape)[:, stocks == own].min()
    if spawning < entering:
        return
    if spawning == entering and before_spawning(nodes)[int(spawning) - 1] is not None:
        raise refusal(
            place,
            f"recruits enter at the start of step {entering:g}, and cannot depend on the spawning "
            "that comes later in it. Set `lag: 1`, or let them enter in a later step.",
        )
    weights = spawning_weights(nodes)[int(spawning) - 1]
    assert weights is not None
    youngest = nodes.constraints.range(weights)[1][:, :, 0]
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


def ageing(context: BuildContext) -> Ageing:
    period = context.period
    ages, oldest = period.ages, period.oldest[:, None, None]
    coming = np.concatenate([oldest[1:], oldest[-1:]])
    if not context.hypothesis.space.plus_group:
        return Ageing(terms.filled(1, 3), terms.filled(0, 3))
    above = Constant(ages > coming) if (coming < oldest).any() else None
    return Ageing(Constant(ages <= coming), Constant(ages == coming), above)
