"""One stock parted into several: separate, exchanging or homing; or all of these by switches."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.structures.draft import Document, Draft
from spatial_stock.structures.kinds import EXCHANGE_RATE, EXCHANGING, HOMING
from spatial_stock.structures.one_stock import SPAWNERS, edges_of, older_ages, without_stocks
from spatial_stock.structures.partitions import Neighbours, Partition
from spatial_stock.structures.rewording import Substitution, grouped, label

LEAKAGE, VISITING = "beta(1, 4)", "beta(2, 6)"
_MOST_EDGES = 8
"""Between two areas. More, as from a table, are written as one edge with a list of cases."""
_NEXT_TO_NOTHING = "1e-30"

Switches = Callable[[str, Partition], dict[str, Any]]
"""For a kind of structure and a partition, the values at which to hold the switches."""


class Settlers(NamedTuple):
    """The names of two quantities that are proportional to the recruits of each area."""

    usual: str
    yearly: str
    """With the year's local deviations."""
    over: str
    """The axes that they have to be summed along."""


class Parting:
    """Changes a draft of one stock. Call one of its public methods, once."""

    def __init__(self, draft: Draft, neighbours: Neighbours, settlers: Settlers) -> None:
        self.draft, self.neighbours, self.settlers = draft, neighbours, settlers
        self.whole = draft.parent
        (self.entry,) = draft.document["stocks"].values()
        self.edges = _shortened(draft, [without_stocks(edge) for edge in edges_of(self.whole)])

    def separate(self, partition: Partition) -> None:
        self._part(partition, visiting=False)
        self._write_stocks(self._shares())
        self._remove_crossings()

    def exchanging(self, partition: Partition) -> None:
        self.separate(partition)
        leakage = self.draft.estimate("leakage", LEAKAGE)
        crossing = [edge for edge in self.edges if self._crosses(edge)]
        self.draft.document["more_movement"] = [self._scaled(e, leakage) for e in crossing]
        self._report(crossing)

    def homing(self, partition: Partition) -> None:
        self._part(partition, visiting=True)
        self._write_stocks(self._shares())
        self._remove_crossings()
        visiting = self.draft.estimate("visiting", VISITING)
        visits = self._visits(lambda *_: f"logit({visiting})")
        self.draft.document["more_movement"] = [
            *visits,
            *(
                {"from": origin, "to": to, "stocks": stock, "share": 0}
                for stock, abroad in self.abroad.items()
                for origin, to in dict.fromkeys(
                    (edge["from"], edge["to"]) for edge in self.edges if not self._crosses(edge)
                )
                if origin in abroad and to in abroad
            ),
        ]
        self._report([edge for edge in visits if "log_odds" in edge])

    def switched(self, kinds: Sequence[str]) -> Switches:
        """Every partition of these kinds in one model, so that one compilation serves them all.

        Each area is a stock here. Those that the switches join exchange fish freely, and pool
        their spawners.
        """
        draft, areas = self.draft, self.neighbours.areas
        self._part(tuple(range(len(areas))), visiting=HOMING in kinds)
        switch = "uniform(0, 1)"
        joined = {s: draft.estimate("with", switch, by=["stock"]) for s in self.homes}
        modes = {kind: draft.estimate(f"is_{kind}", switch) for kind in (EXCHANGING, HOMING)}

        def pooled(value: str) -> str:
            sums = {stock: f"sum({own} * {value}, stock)" for stock, own in joined.items()}
            return draft.define("pooled", {"stock": sums})

        def together(origin: str, to: str) -> str:
            return f"at({joined[self.owner[origin]]}, stock={label(self.owner[to])})"

        self._write_stocks(self._shares(f" + {_NEXT_TO_NOTHING}"), pooled)
        leak = f"{modes[EXCHANGING]} * {draft.estimate('leakage', LEAKAGE)}"
        leak = f"{leak}, " * (EXCHANGING in kinds) + _NEXT_TO_NOTHING
        draft.document["movement"] = [
            {"stocks": self.owner[edge["from"]]}
            | self._scaled(edge, f"max({together(edge['from'], edge['to'])}, {leak})")
            for edge in self.edges
        ]
        odds = f"{draft.estimate('visiting', VISITING)}"
        draft.document["movement"] += self._visits(
            lambda home, away: (
                f"logit({odds}) + log({modes[HOMING]} * (1 - {together(home, away)}) "
                f"+ {_NEXT_TO_NOTHING})"
            )
        )

        def switches(kind: str, partition: Partition) -> dict[str, Any]:
            stock_of = dict(zip(self.homes, partition, strict=True))
            return {name: float(kind == own) for own, name in modes.items()} | {
                name: {other: float(stock_of[other] == stock_of[stock]) for other in stock_of}
                for stock, name in joined.items()
            }

        return switches

    def _part(self, partition: Partition, visiting: bool) -> None:
        self.homes = {f"{own[0]}-stock": own for own in self.neighbours.stocks(partition)}
        self.owner = {area: stock for stock, own in self.homes.items() for area in own}
        self.abroad = {
            stock: [a for a in self.neighbours.areas if a not in own and self._beside(a) & {*own}]
            for stock, own in self.homes.items()
            if visiting
        }
        by_stock = {stock: f"area == {label(*own)}" for stock, own in self.homes.items()}
        self._mask = f" * {self.draft.define('at_home', {'stock': by_stock})}" if visiting else ""

    def _beside(self, area: str) -> set[str]:
        areas = self.neighbours.areas
        pairs = ({areas[one], areas[other]} for one, other in self.neighbours.links)
        return {other for pair in pairs if area in pair for other in pair - {area}}

    def _crosses(self, edge: Document) -> bool:
        return self.owner[edge["from"]] != self.owner[edge["to"]]

    def _shares(self, least: str = "") -> tuple[str, str, str]:
        """The names of each stock's usual and yearly share of all recruits, and its split."""
        draft, (usual, yearly, over), found = self.draft, self.settlers, {}
        for name, wanted in {usual: "usual_share", yearly: "stock_share"}.items():
            own = self._at_home(name, least)
            found[name] = draft.define(wanted, f"sum({own}, {over}) / sum({own}, {over}, stock)")
        barren = self._mask or len(self.neighbours.needed[0]) < len(self.neighbours.areas)
        return found[usual], found[yearly], draft.define("own_split", _rescaled(own, over, barren))

    def _at_home(self, name: str, least: str = "") -> str:
        if not self._mask + least:
            return name
        return self.draft.define(f"own_{name}", grouped(name + least) + self._mask)

    def _write_stocks(
        self, shares: tuple[str, str, str], pooled: Callable[[str], str] | None = None
    ) -> None:
        """A stock's curve is the whole stock's, scaled down on both axes to its share."""
        draft, entry, (usual, yearly, split) = self.draft, self.entry, shares
        pool = pooled(usual) if pooled else usual
        spawners, per_recruit = SPAWNERS
        names = {spawners: f"({pooled(spawners) if pooled else spawners} / {pool})"}
        if pooled:
            names[per_recruit] = f"({pooled(f'{per_recruit} * {usual}')} / {pool})"
        scaling = Substitution(draft, "own", names)
        start, first = self._start(scaling, usual, pool, pooled)
        share = yearly if first == usual else f"where(equilibrium, {first}, {yearly})"
        curve = draft.named("all_recruits", scaling.quantity(entry["recruitment"]["mean"]))
        recruitment = entry["recruitment"] | {"mean": f"{curve} * {share}", "split": split}
        space, stocks = self.whole.space, {}
        spawning = space.select("area", entry.get("spawning_areas", [*space.areas]), None).positions
        for stock, own in self.homes.items():
            lived_in = [a for a in space.areas if a in (*own, *self.abroad.get(stock, ()))]
            grounds = [area for area in own if space.areas.index(area) in spawning]
            stocks[stock] = entry | {"areas": lived_in, "recruitment": recruitment} | start
            stocks[stock].pop("spawning_areas", None)
            stocks[stock] |= {"spawning_areas": grounds} if grounds != lived_in else {}
        draft.document["stocks"] = stocks

    def _start(
        self, scaling: Substitution, usual: str, pool: str, pooled: Callable[[str], str] | None
    ) -> tuple[Document, str]:
        """The entry's `start`, and each stock's share of the recruits in a starting equilibrium.

        An equilibrium without areas shares out its catch as it does its recruits, so that every
        stock starts as heavily fished as the whole did.
        """
        if not isinstance(start := self.entry.get("start"), dict):
            return {}, usual
        start, share = dict(start), usual
        if "split" in start and "numbers" in start:
            start["numbers"] = f"{start['numbers']} * {start.pop('split')}"
        if "split" in start:
            (stock,) = self.whole.file.stocks.values()
            assert stock.start.split is not None
            over = "area, state" if "state" in self.whole.read(stock.start.split).axes else "area"
            own = self._at_home(str(start["split"]), f" + {_NEXT_TO_NOTHING}" * bool(pooled))
            start["split"] = _rescaled(own, over, guarded=True)
            if pooled:
                total = f"sum({own}, {over})"
                share = self.draft.define("first_share", f"{pool} * {total} / {pooled(total)}")
        part = f"at({share}, age={self.whole.space.ages[0]})"
        for key in start.keys() & {"numbers", "catch"}:
            if factor := f" * {part}" if "split" in start else self._mask:
                start[key] = f"{start[key]}{factor}"
        if "recruits" in start:
            start["recruits"] = f"{scaling.quantity(start['recruits'])} * {part}"
        return {"start": start}, share

    def _remove_crossings(self) -> None:
        order = self.neighbours.areas.index
        pairs = {
            tuple(sorted((e["from"], e["to"]), key=order)) for e in self.edges if self._crosses(e)
        }
        links = [{"between": list(pair)} for pair in sorted(pairs, key=lambda p: [*map(order, p)])]
        self.draft.document["remove_movement"] = links

    def _scaled(self, edge: Document, factor: str) -> Document:
        """An edge by which a fraction of the fish that took it join the stock at its end."""
        key = "share" if "share" in edge else "log_odds"
        value = edge[key]
        value = (
            grouped(value)
            if isinstance(value, str) and value not in self.draft.tables
            else (self.draft.named("flow", value))
        )
        scaled = f"{value} * {factor}" if key == "share" else f"{value} + log({factor})"
        ends = {"from": edge["from"], "to": edge["to"], "to_stock": self.owner[edge["to"]]}
        return ends | edge | {key: scaled}

    def _visits(self, log_odds: Callable[[str, str], str]) -> list[Document]:
        """Fish leave in the step after the last spawning, and are back for the first."""
        whole, space = self.whole, self.whole.space
        frame = Frame(space).laid_out({"year": np.array(space.years)}, space.node_coordinates)
        frame = frame.only(whole.biology.where_spawning(whole.read.read(1)).constant(frame, "") > 0)
        steps = whole.read(whole.file.spawning_step).constant(frame, "`spawning_step`")
        steps = np.broadcast_to(steps, frame.shape)[np.broadcast_to(frame.need, frame.shape)]
        back, out = int(steps.min()), int(steps.max()) % len(space.step_lengths) + 1
        edges: list[Document] = []
        for stock, abroad in self.abroad.items():
            for away in abroad:
                gates = [area for area in self.homes[stock] if area in self._beside(away)]
                for home in gates:
                    leaving = {"ages": older_ages(whole), "log_odds": log_odds(home, away)}
                    returning = {"share": f"1 / {len(gates)}" if gates[1:] else 1}
                    edges += [
                        {"from": home, "to": away, "stocks": stock, "steps": out, **leaving},
                        {"from": away, "to": home, "stocks": stock, "steps": back, **returning},
                    ]
        return edges

    def _report(self, crossing: list[Document]) -> None:
        """By area, the share of its own stock's fish that takes these edges in a year."""
        draft, rates = self.draft, dict[str, list[str]]()
        staying = "exp(sum(log(max(1 - movement, 1e-9)), step))"
        averaged = "year, state" if self.whole.space.states else "year"
        most = f"highest(mean(1 - {staying}, {averaged}), age)"
        yearly = draft.define("yearly_share_that_crosses", most)
        for origin, to in dict.fromkeys((edge["from"], edge["to"]) for edge in crossing):
            where = f"from={label(origin)}, to={label(to)}, stock={label(self.owner[origin])}"
            rates.setdefault(origin, []).append(f"at({yearly}, {where})")
        rate = {"of": {"area": {area: " + ".join(own) for area, own in rates.items()}}}
        rate_by_area = {**rate, "by": ["area"], "areas": list(rates)}
        draft.document.setdefault("derived", {})[draft.new_name(EXCHANGE_RATE)] = rate_by_area


def _rescaled(shares: str, over: str, guarded: object) -> str:
    """The guard is for the rows of other stocks, in which 0 / 0 would spoil a gradient."""
    total = f"sum({shares}, {over})"
    return f"{shares} / " + (f"max({total}, 1e-100)" if guarded else total)


def _shortened(draft: Draft, edges: list[Document]) -> list[Document]:
    """Each pair of areas that has many edges gets one, whose share is a list of cases."""
    by_pair: dict[tuple[str, str], list[Document]] = {}
    for edge in edges:
        by_pair.setdefault((edge["from"], edge["to"]), []).append(edge)
    found = []
    for (origin, to), own in by_pair.items():
        if len(own) <= _MOST_EDGES or any("log_odds" in edge for edge in own):
            found += own
            continue
        cases = [
            {key: v for key, v in edge.items() if key not in ("from", "to", "share")}
            | {"value": edge["share"]}
            for edge in own
        ]
        flow = draft.define(f"flow_{origin}_{to}", [{"value": 0}, *cases])
        found.append({"from": origin, "to": to, "share": flow})
    return found
