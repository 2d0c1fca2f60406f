"""The fishing of a starting equilibrium: a catch to take, or a rate."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Number, Quantity
from spatial_stock.hypothesis.files import schema
from spatial_stock.model.build.amounts import lacking_axes
from spatial_stock.model.build.context import BuildContext, by_stock
from spatial_stock.model.build.fleets import Demands, ground_frame, open_axes


def start_demands(context: BuildContext, starts: Mapping[int, schema.Start]) -> Demands:
    """Of the stocks that share one equilibrium."""
    space, catches, rates = context.hypothesis.space, dict[int, Term](), dict[int, dict]()
    for stock, start in starts.items():
        for fleet, term in _catches(context, stock, start).items():
            catches[fleet] = catches[fleet] + term if fleet in catches else term
        for fleet, rate in _rates(context, stock, start).items():
            rates.setdefault(fleet, {})[stock] = rate
    demands: dict = {fleet: ("catch", term) for fleet, term in catches.items()}
    for fleet, own in rates.items():
        if fleet in catches:
            raise refusal(
                starts[next(iter(own))].place("fishing_mortality"),
                f"{space.fleets[fleet]} has a rate here and a `catch` in another stock's start. "
                "Give both in the same way.",
            )
        cells = _open_cells(context, fleet, ground_frame(context, fleet)).need
        demands[fleet] = "rate", Constant(cells * np.array(space.step_lengths)), by_stock(own)
    return demands


def _fleets(context: BuildContext, start: schema.Start, key: str, subject: str) -> list[int]:
    space = context.hypothesis.space
    if start.fleet is not None:
        return [space.position("fleet", start.fleet, start.place("fleet"))]
    given = context.hypothesis.read(getattr(start, key))
    if space.fleets and ("fleet" in given.axes or len(space.fleets) == 1):
        return list(range(len(space.fleets)))
    raise refusal(start.place(key), f"{subject} needs one of the `fleets`. Name it with `fleet`.")


def _open_cells(context: BuildContext, fleet: int, frame: Frame) -> Frame:
    """The fleet's own steps and areas, whatever its years."""
    for selection in context.hypothesis.fishing[fleet].selections:
        if selection.axis != "year" and selection.axis in frame.coordinates:
            frame = frame.only(selection.holds(frame.coordinates[selection.axis]))
    return frame


def _rates(context: BuildContext, stock: int, start: schema.Start) -> dict[int, Quantity]:
    if start.fishing_mortality is None:
        return {}
    hypothesis, space, found = context.hypothesis, context.hypothesis.space, {}
    rate, place = hypothesis.read(start.fishing_mortality), start.place("fishing_mortality")
    subject = f"the equilibrium fishing mortality of {space.stocks[stock]}"
    for fleet in _fleets(context, start, "fishing_mortality", subject):
        name = space.fleets[fleet]
        section = hypothesis.file.fleets[name]
        own = hypothesis.read(section.fishing_mortality) if section.fishing_mortality else Number(0)
        if "length" in rate.axes | own.axes:
            message = f"{subject} acts through the `selectivity` of {name}."
            raise refusal(place, f"{message} Move all that varies by length there.")
        if not _fishes(context, stock, fleet, rate):
            continue
        if section.timing != "continuous":
            message = f"this is a rate, and {name} fishes in a pulse."
            raise refusal(place, f"{message} Make it `continuous`, or start from a `catch`.")
        areas = [each for each in hypothesis.fishing[fleet].selections if each.axis == "area"]
        if not context.spatial and any(space.areas_of(stock) - set(a.positions) for a in areas):
            raise refusal(
                place,
                f"{name} fishes only some areas of {space.stocks[stock]}, whose start is found "
                "without areas. Remove its `split`.",
            )
        found[fleet] = rate
    return found


def _fishes(context: BuildContext, stock: int, fleet: int, rate: Quantity) -> bool:
    frame = context.by_age.extended("step", context.hypothesis.space.coordinates("step"))
    frame = _open_cells(context, fleet, frame.at(fleet=fleet))
    frame = frame.only(frame.coordinates["stock"] == stock)
    term = context.constraints.bind(rate, frame, "this rate")
    return frame.first(context.constraints.range(term)[1] > 0) is not None


def _catches(context: BuildContext, stock: int, start: schema.Start) -> dict[int, Term]:
    """By fleet, `[1, ground, step]`. A yearly catch is spread over the steps by their lengths."""
    if start.catch is None:
        return {}
    hypothesis, space = context.hypothesis, context.hypothesis.space
    catch, found = hypothesis.read(start.catch), {}
    subject = f"the equilibrium catch of {space.stocks[stock]}"
    for fleet in _fleets(context, start, "catch", subject):
        frame = ground_frame(context, fleet)
        if context.spatial:
            frame = frame.at(stock=stock)
        frame = frame.only((frame.node_group()[1] >= 0) & (frame.coordinates["stock"] == stock))
        frame = _open_cells(context, fleet, frame)
        lacking = lacking_axes(catch, open_axes(frame), space, subject)
        if "area" in lacking:
            raise refusal(
                start.place("catch"),
                f"{subject} is not given by area. Give it so, or add a `split`: the equilibrium "
                "is then found without areas, and its numbers are shared among them.",
            )
        shares = frame.need * (np.array(space.step_lengths) if "step" in lacking else 1.0)
        if "step" in lacking:
            shares = shares / np.maximum(shares.sum(2, keepdims=True), 1e-300)
        found[fleet] = context.constraints.bind(catch, frame, subject) * shares
    return found
