"""The standard stock structures, each as a short file that extends the one before.

Every rung has the file's own total recruitment, which it only shares out. All that have several
stocks give each area the same year classes of its own as `local-recruitment` does, so that year
classes alone are never taken for a boundary.
"""

from collections.abc import Mapping, Sequence
from itertools import permutations
from string import ascii_uppercase
from typing import Any, NamedTuple

from spatial_stock.faults import Place
from spatial_stock.hypothesis.expressions.quantity import Estimated
from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.deviations import noise_in
from spatial_stock.structures.draft import Document, Draft
from spatial_stock.structures.kinds import (
    AREAS_AS_FLEETS,
    EXCHANGING,
    HOMING,
    LOCAL,
    MEANINGS,
    MIXED,
    PARTED,
    SEPARATE,
)
from spatial_stock.structures.one_stock import one_stock, settling_in
from spatial_stock.structures.parted import Parting, Settlers, Switches
from spatial_stock.structures.partitions import Partition

SETTLEMENT, LOCAL_SD = "normal(0, 1)", "lognormal(0.4, 0.5)"


class Rung(NamedTuple):
    kind: str
    partition: Partition
    hypothesis: Hypothesis
    parent: "Rung | None"
    """None if it extends the original."""
    changes: Document


class Ladder:
    """The rungs of one hypothesis. `left_out` gives the reason for each kind that it lacks."""

    def __init__(self, original: Hypothesis) -> None:
        self.original, self.tables = original, original.files
        merged = one_stock(original.changed(original.name, located({}, Place(original.name))))
        self.neighbours, self.assumptions = merged.neighbours, merged.assumptions
        self._renamed, self._nurseries = merged.parameters, merged.nurseries
        self.left_out: dict[str, str] = {}
        self._base = self._top = self._first_rung(merged.draft)
        if not _sees_areas(self._base.hypothesis):
            reason = "No observation tells the areas apart."
            kinds = (LOCAL, AREAS_AS_FLEETS, EXCHANGING, HOMING)
            self.left_out |= {kind: reason for kind in kinds if kind != self._base.kind}
        if min(map(len, self.neighbours.needed)) < 2:
            reason = "Fish spawn or recruit in only one area, and each stock would need its own."
            self.left_out |= dict.fromkeys(PARTED, reason)
        if self._base.kind == MIXED and LOCAL not in self.left_out:
            self._top = self._with_local_year_classes()

    def rung(self, kind: str, partition: Partition | None = None) -> Rung:
        if kind == AREAS_AS_FLEETS:
            return self._one_pool()
        if partition is None or kind not in PARTED:
            return self._base if kind == self._base.kind else self._top
        parting = self._parting()
        getattr(parting, kind)(partition)
        stocks = self.neighbours.stocks(partition)
        title = f"{len(stocks)} {_PARTED_TITLES[kind]}: {' | '.join(map(', '.join, stocks))}"
        return self._finished(kind, parting.draft, self._top, partition, title)

    def switched(self, kinds: Sequence[str]) -> tuple[Hypothesis, Switches]:
        """One hypothesis that is any partition of any of these kinds, by values that are held."""
        parting = self._parting()
        switches = parting.switched(kinds)
        hypothesis = parting.draft.hypothesis("partitions")

        def in_use(kind: str, partition: Partition) -> dict[str, Any]:
            values = switches(kind, partition).items()
            return {name: value for name, value in values if name in hypothesis.file.parameters}

        return hypothesis, in_use

    def name(self, kind: str, partition: Partition) -> str:
        """With a letter for the stock of each area, if there is more than one partition."""
        if kind not in PARTED or len(partition) == 2:
            return kind
        letters = (ascii_uppercase[stock % 26] + "+" * (stock // 26) for stock in partition)
        return f"{kind}-{''.join(letters)}"

    def held(self, fix: Mapping[str, Any] | None, rung: Hypothesis) -> dict[str, Any] | None:
        """The values that were fixed in the original, as the rung names them."""
        if fix is None:
            return None
        space, found = self.original.space, dict(fix)
        for each in self.original.parameters:
            if each.name in fix and each.name in self._renamed:
                value = found.pop(each.name)
                for stock, name in self._renamed[each.name].items():
                    found[name] = _of_stock(value, each.by.index("stock"), stock, space)
        kept = rung.file.parameters
        return {name: value for name, value in found.items() if name in kept and value is not None}

    def _parting(self) -> Parting:
        return Parting(Draft(self._top.hypothesis, self.tables), self.neighbours, self._settlers)

    def _finished(
        self,
        kind: str,
        draft: Draft,
        parent: Rung | None,
        partition: Partition | None = None,
        title: str = "",
    ) -> Rung:
        partition = partition or self.neighbours.whole
        draft.document |= {"title": title or MEANINGS[kind], "description": _DESCRIPTIONS[kind]}
        hypothesis = draft.hypothesis(self.name(kind, partition))
        return Rung(kind, partition, hypothesis, parent, draft.changes())

    def _first_rung(self, draft: Draft) -> Rung:
        """It names the parts of the stock that the other rungs share out."""
        merged = draft.hypothesis(self.original.name)
        (stock,), (entry,) = merged.file.stocks.values(), draft.document["stocks"].values()
        recruitment, start = entry["recruitment"], entry.get("start")
        split = stock.recruitment.split and merged.read(stock.recruitment.split)
        written = recruitment.get("split", [{"value": 0}, {"areas": self._nurseries, "value": 1}])
        settlers = draft.named("usual_split", written)
        over = "area, state" if split and "state" in split.axes else "area"
        parts = split.walk() if split else ()
        free = {p.cells.name: p.cells.size for p in parts if isinstance(p, Estimated)}
        noise = noise_in(split) if split else set()
        if sum(free[name] for name in free.keys() - noise) < len(self._nurseries) - 1:
            settlement = draft.estimate("settlement", SETTLEMENT, by=["area"])
            settlers = draft.define("settlers", f"{settlers} * exp({settlement})")
            self.assumptions.append(
                "Every structure estimates each area's share of the recruits: the file's share is "
                f"multiplied by exp(`{settlement}`), with the prior {SETTLEMENT}."
            )
        recruitment["split"] = f"{settlers} / sum({settlers}, {over})"
        self._settlers = Settlers(settlers, settlers, over)
        for key in ("mean", "deviation"):
            if not isinstance(recruitment.get(key, 0), str | int | float):
                recruitment[key] = draft.define(f"recruitment_{key}", recruitment[key])
        for key in sorted(start.keys() - {"fleet"}) if isinstance(start, dict) else ():
            if not isinstance(start[key], int | float):
                start[key] = draft.named(f"first_{key}", start[key])
        if local := noise - noise_in(merged.deviations[0].written):
            names = ", ".join(f"`{name}`" for name in sorted(local))
            self.left_out[MIXED] = f"The file's own {names} gives each area its own year classes."
        return self._finished(LOCAL if local else MIXED, draft, None)

    def _with_local_year_classes(self) -> Rung:
        base, nurseries = self._base, self._nurseries
        (total,) = base.hypothesis.deviations
        if len(nurseries) < 2:
            self.left_out[LOCAL] = "All recruits settle in one area."
        elif not noise_in(total.written) | noise_in(total.curve):
            self.left_out[LOCAL] = (
                "The file estimates no year classes, so no area can have its own."
            )
        if LOCAL in self.left_out:
            return base
        draft, usual = Draft(base.hypothesis, self.tables), self._settlers
        sd = draft.estimate("local_sd", LOCAL_SD)
        # Only differences between areas count, so that of two needs one series and not both.
        areas, spread = (nurseries, sd) if nurseries[2:] else (nurseries[1:], f"sqrt(2) * {sd}")
        everywhere = len(areas) == len(base.hypothesis.space.areas)
        narrowed = {} if everywhere else {"areas": areas}
        local = draft.estimate(
            "local_deviation", f"normal(0, {spread})", by=["year", "area"], **narrowed
        )
        tilted = f"{usual.usual} * exp(where(equilibrium, 0, {local}))"
        cases = [{"value": usual.usual}, {"areas": areas, "value": tilted}]
        yearly = draft.define("year_class", tilted if everywhere else cases)
        (entry,) = draft.document["stocks"].values()
        entry["recruitment"]["split"] = f"{yearly} / sum({yearly}, {usual.over})"
        self._settlers = usual._replace(yearly=yearly)
        self.assumptions.append(
            f"Local year classes share out each year's total, with an sd `{sd}` whose prior is "
            f"{LOCAL_SD}. Every structure with several stocks has them too."
        )
        return self._finished(LOCAL, draft, base)

    def _one_pool(self) -> Rung:
        """The areas stay, so that every table is read as it was, and mix fully in every step."""
        draft, space = Draft(self._base.hypothesis, self.tables), self._base.hypothesis.space
        level, slope, bend = (
            draft.estimate(f"presence_{name}", f"normal(0, {sd})", by=["area"])
            for name, sd in (("level", 1), ("slope", 1), ("bend", 0.5))
        )
        middle, half = (space.ages[-1] + space.ages[0]) / 2, (len(space.ages) - 1) / 2
        age = draft.define("relative_age", f"(age - {middle:g})" + f" / {half:g}" * (half != 1))
        # As in the other rungs, the shares centre on the file's, where it has recruits.
        (shares,) = settling_in(self._base.hypothesis).values()
        centre = {area: float(f"{own or 1 / len(shares):.3g}") for area, own in shares.items()}
        level = f"log({draft.define('usual_presence', {'area': centre})}) + {level}"
        logs = draft.define("presence", f"{level} + {slope} * {age} + {bend} * {age} ** 2")
        pull = draft.define("pull", f"at({logs}, area=to) - {logs}")
        draft.document["movement"] = [
            {"from": origin, "to": to, "log_odds": pull}
            for origin, to in permutations(self.neighbours.areas, 2)
        ]
        (entry,) = draft.document["stocks"].values()
        split, (usual, _, over) = f"exp({logs}) / sum(exp({logs}), area)", self._settlers
        by_state = f" * sum({usual}, area) / sum({usual}, {over})" * (over != "area")
        entry["recruitment"]["split"] = split + by_state
        entry.pop("spawning_areas", None)
        return self._finished(AREAS_AS_FLEETS, draft, self._base)


_PARTED_TITLES = {
    SEPARATE: "stocks that exchange no fish",
    EXCHANGING: "stocks that exchange some fish",
    HOMING: "stocks that spawn only at home",
}
_DESCRIPTIONS = {
    MIXED: "All areas have their good and bad years together.",
    LOCAL: "Each year's recruits are shared among the areas in proportions that vary by year.",
    AREAS_AS_FLEETS: "The fish mix fully in every step. Each area holds a share of each age, which "
    "is its catchability and selectivity for all its fleets and surveys.",
    SEPARATE: "Each stock has its areas' share of the recruits. No fish cross a boundary.",
    EXCHANGING: "Each stock has its areas' share of the recruits. The flows across a boundary are "
    "an estimated fraction of those in one stock, and the fish that cross change stock.",
    HOMING: "Each stock has its areas' share of the recruits. After spawning some fish feed across "
    "a boundary, and all come home again.",
}


def _of_stock(value: Any, depth: int, stock: str, space: Space) -> Any:
    """One stock's part of nested values, or None if they leave it out."""
    if not isinstance(value, Mapping):
        return value
    if depth:
        inner = {key: _of_stock(item, depth - 1, stock, space) for key, item in value.items()}
        return {key: item for key, item in inner.items() if item is not None} or None
    place = space.stocks.index(stock)
    return next((v for k, v in value.items() if space.position("stock", k, None) == place), None)


def _sees_areas(hypothesis: Hypothesis) -> bool:
    """Whether any observation is of some areas only, or of the fleets that fish in some."""
    local_fleets = any(fleet.areas is not None for fleet in hypothesis.file.fleets.values())
    for name, view in hypothesis.observed.items():
        section, keys = hypothesis.file.observations[name], view.table.keys
        settings = (section.catchability, section.selectivity)
        if (
            "area" in keys
            or section.areas is not None
            or section.tags is not None
            or "area" in Draft(hypothesis, {}).reached(section.of.value)
            or any("area" in hypothesis.read(each).axes for each in settings)
            or (local_fleets and ("fleet" in keys or section.fleets is not None))
        ):
            return True
    return False
