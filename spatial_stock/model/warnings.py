"""What is legal in a model but probably not meant."""

from collections.abc import Iterator

import numpy as np

from spatial_stock.hypothesis.expressions.compounds import Between
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.library import OUTSIDE_YEARS
from spatial_stock.hypothesis.expressions.quantity import Estimated, Lookup, Quantity
from spatial_stock.hypothesis.expressions.sized import ignores
from spatial_stock.hypothesis.files.sections import quantities_in
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.model.build.amounts import unused_amounts
from spatial_stock.model.build.engine import Engine
from spatial_stock.tables.text import listed


def unreachable(hypothesis: Hypothesis, engine: Engine, constraints: Constraints) -> list[str]:
    count = len(hypothesis.space.nodes)
    entries = [step.recruit_split for step in engine.year.steps if step.recruit_split is not None]
    shares = [s.shares for s in engine.start.equilibria if s.year.nodes < count]
    seeded = np.zeros(count, bool)
    for term in (*entries, *shares, engine.start.given):
        seeded |= (constraints.range(term)[1] > 0).any((0, 2))
    onward: dict[int, set[int]] = {}
    for move in (move for step in engine.year.steps for move in step.transitions):
        for origin, to in zip(
            move.origins.groups.tolist(), move.destinations.groups.tolist(), strict=True
        ):
            onward.setdefault(origin, set()).add(to)
    reached = set(pending := np.flatnonzero(seeded).tolist())
    while pending:
        fresh = onward.get(pending.pop(), set()) - reached
        reached |= fresh
        pending += fresh
    lost = [node for i, node in enumerate(hypothesis.space.nodes) if i not in reached]
    return [
        f"{hypothesis.file.stocks[node.stock].place('areas')}: no fish can reach {node}: it gets "
        "no recruits, and no edge leads there from a node that has fish."
        + (f" The same holds for {len(lost) - 10} more nodes." if i == 9 < len(lost) - 1 else "")
        for i, node in enumerate(lost[:10])
    ]


def _parts(hypothesis: Hypothesis) -> Iterator[Quantity]:
    """Of every expression in the file."""
    for written in quantities_in(hypothesis.file):
        if written.value != "recaptures":
            yield from hypothesis.read(written).walk()


def _uses_lengths(hypothesis: Hypothesis) -> bool:
    file, reported = hypothesis.file, [*hypothesis.derived, *hypothesis.derived_priors]
    return (
        any("length" in view.table.keys for view in hypothesis.observed.values())
        or any(each.lengths for each in file.observations.values())
        or any("length" in each.cells.by for each in reported)
        or any(
            "length" in (*part.axes, *getattr(part, "settings", ()), getattr(part, "axis", None))
            for part in _parts(hypothesis)
        )
    )


def _priors_out_of_range(hypothesis: Hypothesis) -> Iterator[str]:
    """Of a parameter that is the argument of a function which has a range, such as a steepness."""
    spans, prior = {each.name: each.span for each in hypothesis.parameters}, hypothesis.prior
    for part in _parts(hypothesis):
        if isinstance(part, Between) and isinstance(value := part.parts[0], Estimated):
            span = spans[value.cells.name]
            if (prior.lower[span] < part.low).any() or (prior.upper[span] > part.high).any():
                yield (
                    f"{part.place}: a {part.name} lies from {part.low:g} to {part.high:g}, but the "
                    f"prior of `{value.cells.name}` reaches beyond. Give it `lower` and `upper`."
                )


def about_the_file(hypothesis: Hypothesis) -> list[str]:
    file, read, found = hypothesis.file, hypothesis.read, [*_priors_out_of_range(hypothesis)]
    if idle := [
        each for each in hypothesis.parameters if each.prior and each.name not in read.used
    ]:
        names = listed([each.name for each in idle])
        found.append(f"{idle[0].place}: nothing uses {names}, so the data cannot inform it.")
    if idle := [p for p in hypothesis.parameters if not p.prior and p.name not in read.used]:
        names = listed([each.name for each in idle])
        found.append(f"{idle[0].place}: nothing uses {names}, so its `value` has no effect.")
    if file.lengths is not None and not _uses_lengths(hypothesis):
        found.append(f"{file.place('lengths')}: `lengths` has no effect: nothing varies by length.")
    for name, fleet in file.fleets.items():
        found += unused_amounts(read(fleet.catch), f"the catch of {name}") if fleet.catch else []
    for name, stock in file.stocks.items():
        numbers = stock.start.numbers
        found += unused_amounts(read(numbers), f"the start of {name}") if numbers else []
    data = [view for name, view in hypothesis.observed.items() if not file.observations[name].years]
    catches = (read(f.catch) for f in file.fleets.values() if f.catch and not f.years)
    data += [part.view for catch in catches for part in catch.walk() if isinstance(part, Lookup)]
    for view in data:
        if count := view.use().left_out.get(OUTSIDE_YEARS):
            found.append(f"{view.table.name}: {count:,} row(s) {OUTSIDE_YEARS} are not used.")
    for name, view in hypothesis.observed.items():
        dropped = view.reasons.get("outside the observation's years", np.False_)
        if count := int((dropped & ~view.reasons.get(OUTSIDE_YEARS, np.False_)).sum()):
            found.append(
                f"{file.observations[name].place('years')}: `years` leaves out {count:,} row(s) of "
                f"{view.table.name} that lie within the model's years."
            )
    for each in hypothesis.derived:
        found += [
            f"{each.of.place}: `{each.cells.name}` is the same for every {axis}, because what it "
            f"is made of has no {axis} axis."
            for axis in each.cells.by
            if ignores(each.of, axis)
        ]
    return [*hypothesis.store.warnings, *read.warnings, *found]
