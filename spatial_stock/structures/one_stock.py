"""Any hypothesis as one stock in all its areas, with no word of the stocks that it had."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS, Quantity
from spatial_stock.hypothesis.files import schema
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.movement.graphs import graph_keys
from spatial_stock.hypothesis.priors.deviations import noise_in
from spatial_stock.structures.by_area import ByArea
from spatial_stock.structures.draft import Document, Draft
from spatial_stock.structures.partitions import Link, Neighbours, bridges, without_shortcuts
from spatial_stock.structures.rewording import InArea, Substitution, at_each, grouped

SPAWNERS = ("spawning_biomass", "spawners_per_recruit")
MIXING = "beta(2, 6)"
_SIZES: dict[str, Callable[..., str]] = {
    "beverton_holt_steepness": lambda spawners, steepness, unfished, per_recruit: unfished,
    "beverton_holt": lambda spawners, most, half: most,
    "hockey_stick": lambda spawners, most, hinge: most,
    "ricker": lambda spawners, slope, decay: f"({slope} / {decay} / exp(1))",
}
"""The level of recruitment that each curve stands for."""


class OneStock(NamedTuple):
    draft: Draft
    neighbours: Neighbours
    nurseries: list[str]
    parameters: dict[str, dict[str, str]]
    """For each that was by stock, the parameter that each stock's value has become."""
    assumptions: list[str]


def edges_of(hypothesis: Hypothesis) -> list[Document]:
    """Every edge as a file would write it, those of tables too."""
    found = graph_keys(hypothesis.graph, [], hypothesis.file.place())["movement"]  # type: ignore[arg-type]
    return [
        {"from": edge["from"], "to": edge["to"]}
        | {key: value for key, value in edge.items() if value is not None}
        | {key: int(edge[key]) for key in ("years", "steps", "ages") if edge.get(key, "").isdigit()}
        for edge in found
    ]


def without_stocks(edge: Document) -> Document:
    return {key: value for key, value in edge.items() if key not in ("stock", "to_stock")}


def older_ages(hypothesis: Hypothesis) -> str:
    return f"{hypothesis.space.ages[1]}+"


def one_stock(hypothesis: Hypothesis) -> OneStock:
    space, draft = hypothesis.space, Draft(hypothesis, hypothesis.files)
    areas = [area for area in space.areas if any(node.area == area for node in space.nodes)]
    if len(areas) < 2:
        message = "--structures starts from a hypothesis with fish in two or more areas."
        raise refusal(hypothesis.file.place("areas"), message)
    settling = settling_in(hypothesis)
    homes = _homes(hypothesis, areas, settling)
    _refuse_stocks_in_data(hypothesis, len(areas))
    words = ByArea(draft, homes, {stock: draft.new_name(f"share_of_{stock}") for stock in homes})
    words.rewrite()
    entries = {
        name: words.of_stock[name].value(entry, explicit=True)
        for name, entry in words.written["stocks"].items()
    }
    nurseries = [area for area in areas if any(own.get(area) for own in settling.values())]
    several = len(entries) > 1
    name, entry = (
        ("whole-stock", _Merger(words, entries, areas).entry())
        if several
        else (*entries.items(),)[0]
    )
    draft.document["stocks"] = {name: entry}
    main = _with_year_classes(hypothesis)
    assumptions = [
        f"The stocks of {hypothesis.name} are merged, and then parted in every way. Each area "
        f"keeps the biology of its stock, and total recruitment has the deviation of {main}."
    ] * several
    nursery = max(settling[main], key=settling[main].__getitem__)
    assumptions += _share_year_classes(draft, entry["recruitment"], main, nursery)
    links, assumed = _join_up(words, areas)
    needed = [nurseries, *filter(None, [entry.get("spawning_areas")])]
    places = (frozenset(areas.index(a) for a in _areas(hypothesis, own)) for own in needed)
    neighbours = Neighbours(tuple(areas), tuple(sorted(links)), tuple(places))
    return OneStock(draft, neighbours, nurseries, words.parameters, assumptions + assumed)


def _areas(hypothesis: Hypothesis, written: Any) -> list[str]:
    space = hypothesis.space
    return [space.areas[at] for at in space.select("area", written, None).positions]


def _lives_in(hypothesis: Hypothesis, stock: str) -> list[str]:
    return list(dict.fromkeys(node.area for node in hypothesis.space.nodes if node.stock == stock))


def settling_in(hypothesis: Hypothesis) -> dict[str, dict[str, float]]:
    """By stock and area, the largest share of its recruits, at the middle of the priors."""
    space, found = hypothesis.space, dict[str, dict[str, float]]()
    frame = hypothesis.history.all_ages(space.node_coordinates).at(age=space.ages[0])
    evaluate = Evaluator({PARAMETERS: hypothesis.prior.start[:, None]})
    for index, (name, stock) in enumerate(hypothesis.file.stocks.items()):
        if stock.recruitment.split is None:
            only = _areas(hypothesis, stock.spawning_areas or _lives_in(hypothesis, name))
            found[name] = dict.fromkeys(only, 1.0)
            continue
        own = frame.only(frame.coordinates["stock"] == index)
        shares = evaluate(hypothesis.read(stock.recruitment.split).bind(own))[..., 0]
        found[name] = dict.fromkeys(_lives_in(hypothesis, name), 0.0)
        largest = np.broadcast_to(shares, frame.shape).max((0, 2))
        for node, share in zip(space.nodes, largest, strict=True):
            if node.stock == name:
                found[name][node.area] = max(found[name][node.area], float(share))
    return {str(name): shares for name, shares in found.items()}


def _homes(
    hypothesis: Hypothesis, areas: list[str], settling: dict[str, dict[str, float]]
) -> dict[str, list[str]]:
    """An area that stocks share is the home of the one that recruits there, or ranges least."""
    ranges = {stock: _lives_in(hypothesis, stock) for stock in settling}
    homes: dict[str, list[str]] = {stock: [] for stock in settling}
    for area in areas:
        living = (stock for stock, own in ranges.items() if area in own)
        homes[max(living, key=lambda s: (settling[s].get(area, 0), -len(ranges[s])))].append(area)
    for stock in (stock for stock, own in homes.items() if not own):
        raise refusal(
            hypothesis.file.stocks[stock].place(),
            f"--structures parts areas into stocks, and {stock} has no area that is mainly its "
            "own. Start from a hypothesis of one stock.",
        )
    return homes


def _refuse_stocks_in_data(hypothesis: Hypothesis, areas: int) -> None:
    if len({node[:2] for node in hypothesis.space.nodes}) == areas:
        return
    for name, view in hypothesis.observed.items():
        section = hypothesis.file.observations[name]
        if "stock" in view.table.keys or section.stocks is not None:
            raise refusal(
                section.place(),
                f"`{name}` tells apart stocks that share an area, so a rival with other stocks "
                "could not be fitted to it. Leave it out, or write the rivals yourself.",
            )


def _with_year_classes(hypothesis: Hypothesis) -> str:
    """The first stock whose recruitment has deviations, or else the first."""
    pairs = zip(hypothesis.space.stocks, hypothesis.deviations, strict=True)
    return max(pairs, key=lambda pair: bool(noise_in(pair[1].written)))[0]


def _share_year_classes(draft: Draft, recruitment: Document, main: str, nursery: str) -> list[str]:
    """A deviation that differs among areas gives way to one for the total."""
    hypothesis = draft.parent
    written = hypothesis.deviations[hypothesis.space.stocks.index(main)].written
    if "area" not in written.axes:
        return []
    yearly = [each for each in hypothesis.parameters if each.name in noise_in(written)]
    local = [each.name for each in yearly if "area" in each.by]
    for key in (key for key in ("deviation", "deviation_sd") if key in recruitment):
        value = recruitment[key]
        if len(local) < len(yearly):
            value = Substitution(draft, "shared", dict.fromkeys(local, "0")).quantity(value)
        recruitment[key] = at_each(draft.named(f"{key}_by_area", value), [nursery])[0]
    others = {k: v for k, v in draft.document.items() if k not in ("parameters", "quantities")}
    others["stocks"] = [entry.get("start") for entry in others["stocks"].values()]
    for name in set(local) - draft.reached(others):
        draft.parameters[name].pop("area", None)
        draft.parameters[name]["areas"] = [nursery]
    return [
        "The file's recruitment deviations by area are replaced by one for the total, and by the "
        "same local year classes in every structure that has them."
    ]


def _join_up(words: ByArea, areas: list[str]) -> tuple[set[Link], list[str]]:
    """Keep the edges within each stock's home. Between homes, and across gaps, fish mix."""
    hypothesis, draft = words.hypothesis, words.draft
    owner = {area: stock for stock, own in words.homes.items() for area in own}
    edges = [edge for edge in edges_of(hypothesis) if edge.get("share") != 0]
    places = {
        areas.index(area): place
        for name, place in hypothesis.file.coordinates.items()
        for area in areas
        if hypothesis.space.knows("area", name) and [area] == _areas(hypothesis, name)
    }

    def link(edge: Document) -> Link:
        one, other = sorted(areas.index(edge[end]) for end in ("from", "to"))
        return one, other

    def at_home(edge: Document) -> bool:
        return len({owner[edge["from"]], owner[edge["to"]], edge["stock"], edge["to_stock"]}) == 1

    links = without_shortcuts({link(e) for e in edges if e["from"] != e["to"]}, places)
    links |= bridges(len(areas), links, places)
    if len(words.homes) > 1 or _names_stocks(hypothesis):
        draft.document["movement"] = [
            words.of_stock[edge["stock"]].value(without_stocks(edge))
            for edge in edges_of(hypothesis)
            if at_home(edge)
        ]
    gaps = [
        [areas[end] for end in own] for own in sorted(links - {*map(link, filter(at_home, edges))})
    ]
    if not gaps:
        return links, []
    mixing = draft.estimate("mixing", MIXING)
    rule = {"steps": 1, "ages": older_ages(hypothesis), "log_odds": f"logit({mixing})"}
    draft.document["more_movement"] = [
        {"from": one, "to": other, **rule} for pair in gaps for one, other in (pair, pair[::-1])
    ]
    pairs = "; ".join(" and ".join(pair) for pair in gaps)
    return links, [
        f"The file has no movement within one stock between {pairs}. A single stock has a yearly "
        f"share `{mixing}` cross each way, with the prior {MIXING}, in place of any other edges."
    ]


def _names_stocks(hypothesis: Hypothesis) -> bool:
    return any(
        rule.section.stocks is not None
        or getattr(rule.section, "to_stock", None)
        or (isinstance(rule.section, schema.EdgeTable) and "stock" in rule.share.axes)
        for rule in hypothesis.rules[1]
    )


class _Merger:
    """The entry of one stock that has the recruits and the start of several."""

    def __init__(self, words: ByArea, entries: dict[str, Document], areas: list[str]) -> None:
        self.words, self.entries, self.areas = words, entries, areas
        self.draft, self.hypothesis = words.draft, words.hypothesis

    def entry(self) -> Document:
        entry = {"areas": self.areas, "recruitment": self._recruitment(), "start": self._start()}
        if any("spawning_areas" in each for each in self.entries.values()):
            own = (
                _areas(
                    self.hypothesis, each.get("spawning_areas", _lives_in(self.hypothesis, name))
                )
                for name, each in self.entries.items()
            )
            entry["spawning_areas"] = sorted(set().union(*own), key=self.areas.index)
        return entry

    def _recruitment(self) -> Document:
        draft, shares = self.draft, self.words.shares
        each = {name: entry["recruitment"] for name, entry in self.entries.items()}
        curves = {name: draft.named(f"recruits_{name}", own["mean"]) for name, own in each.items()}
        for name, stock in self.hypothesis.file.stocks.items():
            if "area" in self.hypothesis.read(stock.recruitment.mean).axes:
                curves[name] = InArea(draft, self.words.homes[name][0], SPAWNERS).text(curves[name])
        sizing = Substitution(draft, "level_of", {name: name for name in SPAWNERS}, _SIZES)
        sizes = [sizing.text(curve) for curve in curves.values()]
        if draft.reached(sizes) & set(SPAWNERS):
            sizes = ["1"] * len(sizes)
        for name, size in zip(each, sizes, strict=True):
            draft.quantities[shares[name]] = f"{size} / ({' + '.join(sizes)})"
        splits = {
            name: self._within(name, "split", own.get("split", 1), "split" not in own)
            for name, own in each.items()
        }
        found = each[_with_year_classes(self.hypothesis)] | {
            "mean": " + ".join(curves.values()),
            "split": " + ".join(f"{shares[name]} * {split}" for name, split in splits.items()),
        }
        return found | {"step": self._by_home({n: own.get("step", 1) for n, own in each.items()})}

    def _within(
        self, stock: str, wanted: str, value: Any, spawning: bool = False, **keys: Any
    ) -> str:
        """The name of a quantity that is 0 outside the stock's areas."""
        areas = spawning and self.entries[stock].get("spawning_areas")
        case = {"areas": areas or _lives_in(self.hypothesis, stock), **keys, "value": value}
        return self.draft.define(f"{wanted}_{stock}", [{"value": 0}, case])

    def _by_home(self, values: dict[str, Any]) -> Any:
        first = next(iter(values.values()))
        return first if all(v == first for v in values.values()) else self.words.area_map(values)

    def _start(self) -> Any:
        starts = {
            name: start if isinstance(start := entry.get("start"), dict) else {}
            for name, entry in self.entries.items()
        }
        if len({"numbers" in start for start in starts.values()}) > 1:
            raise refusal(
                self.hypothesis.file.place("stocks"),
                "--structures merges these stocks, so all must start from `numbers`, or none.",
            )
        found: Document = {}
        pooled = self._starts_without_areas(starts)
        for key in ("numbers", "catch", "fishing_mortality", "recruits"):
            given = {name: start for name, start in starts.items() if key in start}
            if key == "recruits" and 0 < len(given) < len(starts):
                message = (
                    "--structures merges these stocks, so give all a start's `recruits`, or none."
                )
                raise refusal(self.hypothesis.file.place("stocks"), message)
            parts = [
                self.draft.named(f"first_{key}_{name}", start[key])
                if pooled or key == "recruits"
                else self._placed(name, key, start)
                for name, start in given.items()
            ]
            found |= {key: " + ".join(parts)} if parts else {}
        if any("deviation" in start for start in starts.values()):
            found["deviation"] = self._by_home(
                {n: s.get("deviation", 0) for n, s in starts.items()}
            )
        if pooled:
            fleets = [start["fleet"] for start in starts.values() if "fleet" in start]
            found |= {"fleet": fleets[0]} if fleets else {}
            found["split"] = " + ".join(
                f"{self.words.shares[n]} * {self._within(n, 'first_split', s.get('split', 1))}"
                for n, s in starts.items()
            )
        return found or "equilibrium"

    def _placed(self, stock: str, key: str, start: Document) -> str:
        value = start[key]
        if "split" in start and key != "fishing_mortality":
            pair = (self.draft.named(f"first_{k}_{stock}", start[k]) for k in (key, "split"))
            value = " * ".join(map(grouped, pair))
        fleet = {"fleets": start["fleet"]} if "fleet" in start and key != "numbers" else {}
        return self._within(stock, f"first_{key}_in", value, **fleet)

    def _starts_without_areas(self, starts: dict[str, Document]) -> bool:
        """Whether the stocks' equilibria are found without areas, and can be found as one."""
        hypothesis, file = self.hypothesis, self.hypothesis.file
        used = [file.natural_mortality, file.weight, file.maturity]
        used += [
            each for fleet in file.fleets.values() for each in (fleet.selectivity, fleet.weight)
        ]
        used += [stock.start.catch for stock in file.stocks.values()]
        quantities: list[Quantity] = [hypothesis.read(each) for each in used if each]
        return (
            any("split" in start for start in starts.values())
            and all("split" in s or len(_lives_in(hypothesis, n)) == 1 for n, s in starts.items())
            and all(start.keys() <= {"catch", "split", "fleet"} for start in starts.values())
            and len({start.get("fleet") for start in starts.values() if "catch" in start}) < 2
            and not any({"area", "stock"} & each.axes for each in quantities)
        )
