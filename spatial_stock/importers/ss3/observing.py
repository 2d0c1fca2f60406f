"""What all observations share: their timing, their tables, and their place in the likelihood."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from spatial_stock.importers.ss3.draft import FEMALE, MALE, Draft, plain
from spatial_stock.importers.ss3.files.data import PREDATOR, Sample
from spatial_stock.importers.ss3.fleets import DISCARDED, Fleets

COMPONENTS = {
    "Survey": 1,
    "Discard": 2,
    "Mean_body_wt": 3,
    "Length_comp": 4,
    "Age_comp": 5,
    "Gen_Size_Comp": 6,
    "Size_at_age": 7,
    "Catch": 8,
    "Equil_catch": 9,
}
"""The parts of the likelihood as `ss_summary.sso` names them, with the codes of their lambdas."""
_AT_THIS_MONTH = 1000
LOG_ROOT_2_PI = math.log(2 * math.pi) / 2


class When(NamedTuple):
    step: int
    elapsed: float | None
    """None for a sample of the whole step."""


class Group(NamedTuple):
    """The samples of one observation."""

    component: str
    fleet: int
    weight: float
    samples: list[Sample]
    times: list[When]


class Observer:
    def __init__(self, draft: Draft, fleets: Fleets) -> None:
        self.draft, self.fleets = draft, fleets
        self.observations: dict[str, Any] = {}
        self.members: dict[str, list[str]] = defaultdict(list)
        self.constants: dict[str, float] = defaultdict(float)
        """By component, the part of our negative log likelihood that Stock Synthesis omits."""

    def when(self, sample: Sample) -> When:
        draft, data = self.draft, self.draft.data
        whole = data.fleets[sample.fleet].seasonal and sample.month < _AT_THIS_MONTH
        step, elapsed = (
            draft.moment(sample.month % _AT_THIS_MONTH) if data.year_length == 1 else (1, 0.5)
        )
        if whole and self.fleets.pulses:
            return When(step, round(data.starts[step - 1] + data.shares[step - 1] / 2, 12))
        return When(step, None if whole else round(elapsed, 12))

    def groups(
        self,
        component: str,
        samples: Iterable[Sample],
        key: Callable[[Sample], Hashable] = lambda _: None,
        *,
        seasonal: bool = False,
        method: int = 0,
        cells: Callable[[Sample], Iterable[Hashable]] = lambda _: [None],
    ) -> Iterator[Group]:
        """By fleet and `key`. A sample that repeats the date and `cells` of another goes apart."""
        draft, seen = self.draft, Counter[Hashable]()
        found: dict[Hashable, Group] = {}
        for sample in samples:
            weight = draft.weight_of(COMPONENTS[component], sample.fleet, method)
            if not weight:
                draft.data.unused["with a lambda of 0"] += 1
            if not weight or draft.data.fleets[sample.fleet].kind == PREDATOR:
                continue
            when = self.when(sample)
            when = When(when.step, None) if seasonal else when
            own = sample.fleet, key(sample), when.elapsed is None
            places = [
                (own, sample.year, when.elapsed is None and when.step, c) for c in cells(sample)
            ]
            copy = max(seen[place] for place in places)
            for place in places:
                seen[place] = copy + 1
            group = found.setdefault((own, copy), Group(component, sample.fleet, weight, [], []))
            group.samples.append(sample)
            group.times.append(when)
        return iter(found.values())

    def fish(self, group: Group, part: int, weighed: bool = False) -> dict[str, Any]:
        """The keys that say which fish were sampled."""
        fleet, row = group.fleet, group.samples[0].row
        row.require(
            part != DISCARDED or self.fleets.retention(fleet) is not None,
            "these are discards, and the control file gives this fleet no retention.",
        )
        selectivity = self.fleets.selectivity(fleet, part)
        return {
            "of": "mean_" * (group.times[0].elapsed is None)
            + ("biomass" if weighed else "numbers"),
            "areas": self.draft.area(self.draft.data.fleets[fleet].area),
            "selectivity": None if selectivity == "1" else plain(selectivity),
            "weight": self.fleets.weight(fleet) if weighed else None,
        }

    def add(
        self,
        group: Group,
        name: str,
        header: Sequence[str],
        rows: Sequence[Sequence[Sequence[Any]]],
        keys: dict[str, Any],
        constant: float,
        timed: bool = True,
    ) -> None:
        """`rows` has each sample's rows, without its date."""
        draft = self.draft
        name = first = f"{draft.fleets[group.fleet]}_{name}"
        while name in self.observations:
            name = f"{first}_{sum(other.startswith(first) for other in self.observations) + 1}"
        axis = "step" if group.times[0].elapsed is None else "elapsed"
        dates = [getattr(when, axis) for when in group.times]
        column = timed and len(set(dates)) > 1
        lines = [
            (sample.year, *[date] * column, *row)
            for sample, date, own in zip(group.samples, dates, rows, strict=True)
            for row in own
        ]
        needed = timed and not column and (axis == "elapsed" or len(draft.data.months) > 1)
        self.observations[name] = {
            "table": draft.table(name, ["year", *[axis] * column, *header], lines),
            axis: dates[0] if needed else None,
            **keys,
            "likelihood_weight": group.weight if group.weight != 1 else None,
        }
        self.members[group.component].append(name)
        self.constants[group.component] += group.weight * constant

    def sex_label(self, sex: int | None) -> str:
        """None is both."""
        return ";".join(kind.name for kind in self.draft.kinds if sex in (None, kind.sex))

    def sexes_of(self, sample: Sample) -> list[tuple[int | None, int]]:
        """The sexes that a sample tells apart, each with the half of the row that holds it."""
        code = sample.row.whole(0, "the code for sex", range(4))
        if self.draft.data.sexes == 1 or code == 0:
            return [(None, 0)]
        return [(sex, sex - 1) for sex in (FEMALE, MALE) if code in (sex, 3)]

    def spread_constant(self, sd: float, freedom: float | None = None) -> float:
        """That of a normal or a t density."""
        own = 0.0 if self.draft.control.log_sds else math.log(sd)
        if freedom is None:
            return own + LOG_ROOT_2_PI
        gammas = math.lgamma(freedom / 2) - math.lgamma((freedom + 1) / 2)
        return own + gammas + math.log(freedom * math.pi) / 2


def part_of(sample: Sample, column: int = 1) -> int:
    return sample.row.whole(column, "the partition", range(3))


def part_name(part: int) -> str:
    return ("", "discarded_", "retained_")[part]
