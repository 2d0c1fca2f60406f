"""From the rules of a file to the sparse transition of one step."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Constant, Term, filled
from spatial_stock.dynamics.movement import Transition, in_slots
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.constraints import EXACT, ROUNDING, Constraints
from spatial_stock.hypothesis.expressions.frames import Frame, Period, value_at
from spatial_stock.hypothesis.expressions.quantity import Lookup, Number
from spatial_stock.hypothesis.expressions.reader import Reader
from spatial_stock.hypothesis.files.schema import File
from spatial_stock.hypothesis.movement.edges import MovementRule, Pair

Layer = list[tuple[MovementRule, np.ndarray]]
"""Rules with one condition, each with its edges. No edge is in a layer twice."""


def transition(
    rules: Sequence[MovementRule], period: Period, step: int, constraints: Constraints
) -> Transition | None:
    """With terms for arrays, `[year, edge or node, age]`. None if nothing moves."""
    rules = [rule for rule in rules if _acts_in(rule, step)]
    for rule in rules:
        _check_self_edges(rule, period, step, constraints)
    pairs = sorted({pair for rule in rules for pair in rule.pairs}, key=lambda pair: pair[::-1])
    if not pairs:
        return None
    frame = _edge_frame(pairs, period, step)
    shares: Term = filled(0, 3)
    odds = shares
    for layer in _layers(rules, pairs):
        shares = _painted(shares, layer, frame)
        if any(rule.odds for rule in rules):
            odds = _painted(odds, layer, frame, odds=True)
    last = {pair: rule.section.place() for rule in rules for pair in rule.pairs}
    complaint = "this share is {value}{where}; it must be from 0 to 1."
    constraints.add(shares, frame, complaint, *(last[pair] for pair in pairs))

    moving = np.broadcast_to((constraints.range(shares + odds)[1] > 0).any((0, 2)), len(pairs))
    if not moving.any():
        return None
    shares, odds = (terms.take(each, np.flatnonzero(moving), 1) for each in (shares, odds))
    nodes = len(period.base.space.nodes)
    origins, destinations = (Pooling(ends, nodes) for ends in np.array(pairs)[moving].T)
    places = {pair[0]: rule.section.place() for rule in rules for pair in rule.pairs}
    leaving = terms.pool(shares, 1, origins)
    constraints.add(
        leaving,
        period.by_age(period.base.space.node_coordinates).at(step=step),
        "the shares that leave{where} add to {value}; they may add to 1 at most.",
        *(places.get(node) for node in range(nodes)),
        high=1 + ROUNDING + EXACT,
    )
    most = constraints.range(leaving)[1]
    if (most > 1 + EXACT).any():
        node = int((most > 1 + EXACT).any((0, 2)).argmax())
        total = f"the shares that leave {period.base.space.nodes[node]} at step {step}"
        constraints.notes.append(
            f"{places.get(node)}: {total} add to {most[:, node].max():.6g}, and were rescaled to 1."
            if most.max() <= 1 + ROUNDING + EXACT
            else f"{places.get(node)}: the priors let {total} add to more than 1. Such values get "
            "no weight, which lowers the evidence by the prior's share of them."
        )
        excess = terms.apply("max", leaving, 1.0)
        shares, leaving = shares / terms.take(excess, origins.groups, 1), leaving / excess
    if not terms.is_filled(odds, 0):
        # Odds divide the fish that the plain shares leave, so the total can never pass 1.
        staying = terms.apply("max", 1 - leaving, 0.0) / (terms.pool(odds, 1, origins) + 1)
        shares = shares + odds * terms.take(staying, origins.groups, 1)
        return in_slots(Transition(staying, shares, origins, destinations))
    return in_slots(Transition(terms.apply("max", 1 - leaving, 0.0), shares, origins, destinations))


def _acts_in(rule: MovementRule, step: int) -> bool:
    return all(each.holds(np.array(step)) for each in rule.within.selections if each.axis == "step")


def _edge_frame(pairs: Sequence[Pair], period: Period, step: int) -> Frame:
    origins, destinations = np.array(pairs).T
    nodes = period.base.space.node_coordinates
    rows = {axis: values[origins] for axis, values in nodes.items()}
    ends = {"from": nodes["area"][origins], "to": nodes["area"][destinations]}
    return period.by_age({**rows, **ends}).at(step=step)


def _layers(rules: Sequence[MovementRule], pairs: Sequence[Pair]) -> list[Layer]:
    """Rules that can be applied together, so that the work grows with the edges alone."""
    position = {pair: i for i, pair in enumerate(pairs)}
    depths: Counter[Pair] = Counter()
    layers: dict[tuple[int, int], Layer] = {}
    for rule in rules:
        by_depth: dict[int, list[int]] = {}
        for pair in rule.pairs:
            by_depth.setdefault(depths[pair], []).append(position[pair])
            depths[pair] += 1
        for depth, edges in by_depth.items():
            layers.setdefault((depth, id(rule.when)), []).append((rule, np.array(edges)))
    return [layers[key] for key in sorted(layers, key=lambda key: key[0])]


def _covered(rule: MovementRule, frame: Frame) -> np.ndarray:
    mask = rule.within.mask(frame)
    return (
        mask & (rule.share.rows(frame) >= 0)
        if isinstance(rule.share, Lookup) and rule.rows
        else mask
    )


def _painted(shares: Term, layer: Layer, frame: Frame, odds: bool = False) -> Term:
    count = frame.shape[1]
    masks = [_covered(rule, frame.rows(edges, 1)) for rule, edges in layer]
    years, _, ages = np.max([mask.shape for mask in masks], 0)
    mask = np.zeros(terms.joint_shape((years, count, ages)), bool)
    for (_, edges), own in zip(layer, masks, strict=True):
        mask[:, edges] = own
    when = layer[0][0].when
    condition = filled(1, 3) if when is None else when.bind(frame.only(mask))
    if isinstance(condition, Constant):
        mask, condition = mask & (condition.value != 0), filled(1, 3)

    numbers, alike = np.zeros((1, count, 1)), dict[Hashable, Layer]()
    for rule, edges in layer:
        if rule.odds != odds:
            continue
        if isinstance(rule.share, Number):
            numbers[:, edges] = rule.share.value
        else:
            alike.setdefault(rule.wording, []).append((rule, edges))
    lengths, order = [count], np.arange(count)
    bound: list[Term] = [Constant(numbers)]
    for group in alike.values():
        edges = np.concatenate([edges for _, edges in group])
        bound.append(group[0][0].share.bind(frame.only(mask).rows(edges, 1)))
        order[edges] = sum(lengths) + np.arange(len(edges))
        lengths.append(len(edges))
    whole = len(bound) == 2 and bound[1].shape[1] == 1 and not numbers.any()
    whole = whole and all(rule.odds == odds for rule, _ in layer)
    painted = bound[1] if whole else terms.take(terms.join(bound, 1, lengths), order, 1)
    return terms.where(condition, terms.where(mask * 1.0, painted, shares), shares)


def _check_self_edges(
    rule: MovementRule, period: Period, step: int, constraints: Constraints
) -> None:
    """Where a table says what stays, that and what leaves must add to 1."""
    pairs = list(rule.rows)
    origins, destinations = np.array(pairs, int).reshape(-1, 2).T
    if not (origins == destinations).any() or not isinstance(rule.share, Lookup):
        return
    frame, table = _edge_frame(pairs, period, step), rule.share.view.table
    rows = np.where(rule.within.mask(frame) & frame.need, rule.share.rows(frame), -1)
    rows = np.broadcast_to(rows, (len(rows), len(pairs), rows.shape[2]))
    totals = np.zeros((rows.shape[0], len(period.base.space.nodes), rows.shape[2]))
    np.add.at(
        totals.swapaxes(0, 1), origins, np.where(rows >= 0, table.values[rows], 0.0).swapaxes(0, 1)
    )
    stays = (rows >= 0) & (origins == destinations)[:, None]
    rule.share.view.used[rows[stays]] = True
    error = np.where(stays, abs(totals[:, origins] - 1), 0.0)
    if (cell := frame.first(error >= max(error.max(), EXACT))) is None:
        return
    place = table.place(value_at(rows, cell))
    where, total = (
        frame.describe(cell, ("step", "stock", "area", "age")),
        value_at(totals[:, origins], cell),
    )
    text = f"the shares that leave and stay ({where}) add to {total:.6g}"
    if error.max() > ROUNDING + EXACT:
        raise refusal(place, f"{text}; they must add to 1. In a matrix, check its `direction`.")
    constraints.notes.append(f"{place}: {text}. The share that stays was rescaled to make it 1.")


def gains_and_losses(
    file: File, read: Reader, period: Period, step: int, constraints: Constraints
) -> Transition | None:
    """Exchange with the outside, and death at an age. Both follow movement.

    It is an edge from each node to itself, which multiplies its fish. None if all are left alone.
    """
    space = read.space
    frame = period.by_age(space.node_coordinates).at(step=step)
    factor: Term = terms.filled(1, 3)
    if file.exchange is not None:
        factor = constraints.bind(read(file.exchange), frame, "`exchange`")
    if file.maximum_age is not None:
        oldest = read(file.maximum_age).constant(frame, "`maximum_age`")
        factor = factor * ((frame.coordinates["age"] <= oldest) * 1.0)
    least, most = constraints.range(factor)
    if frame.first((least != 1) | (most != 1)) is None:
        return None
    nodes = Pooling(np.arange(len(space.nodes)), len(space.nodes))
    return Transition(terms.filled(0, 3), factor, nodes, nodes)
