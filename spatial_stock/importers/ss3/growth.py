"""Length at age, and the parameters that differ by sex and growth pattern."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from spatial_stock.importers.ss3.draft import FEMALE, MALE, Draft, Kind, plain, term, times
from spatial_stock.importers.ss3.files.lines import Line
from spatial_stock.importers.ss3.parameters import by_year, constant

_RICHARDS, _CESSATION = 2, 8
_WITH_OFFSETS = ("natural mortality", "growth", "spread")


def trait(draft: Draft, name: str, process: str, at: int) -> str:
    """The name of one line of a process, for all the kinds of fish."""
    return draft.by_kind(name, lambda kind: _own(draft, name, process, at, kind.sex, kind.pattern))


def _own(draft: Draft, name: str, process: str, at: int, sex: int, pattern: int) -> str:
    biology = draft.control.biology
    sex = sex if process in biology.kinds[sex, pattern] else FEMALE
    line, first = (biology.kinds[key][process][at] for key in ((sex, pattern), (FEMALE, 1)))
    direct = biology.offsets == 1 or process not in _WITH_OFFSETS
    direct |= process == "growth" and at > 2 and biology.growth.code != _RICHARDS
    fixed = not draft.estimates(line) and not line.varies
    if biology.offsets == 1 and process in _WITH_OFFSETS and fixed and line is not first:
        if sex == MALE and line.value == 0:
            return _own(draft, name, process, at, FEMALE, pattern)
        if process != "growth" and (line.value < 0 or (line.value == 0 and process == "spread")):
            return _own(draft, name, process, at, FEMALE, 1)
    alike = (own[process][at] for own in biology.kinds.values() if process in own)
    if direct and all(_same(draft, line, other) for other in alike):
        return _line(draft, name, process, first)
    label = name + (("_female", "_male")[sex - 1] if draft.data.sexes == 2 else "")
    label += f"_{pattern}" * (draft.control.structure.patterns > 1)
    if not direct and biology.offsets == 3 and at and process != "growth":
        base = _own(draft, f"{name}_before", process, at - 1, sex, pattern)
    elif direct or line is first:
        return _line(draft, label, process, line)
    else:
        base = _own(draft, name, process, at, FEMALE, 1)
    if fixed and line.value == 0:
        return base
    return f"{base} * exp({_line(draft, f'{label}_offset', process, line)})"


def _same(draft: Draft, line: Line, other: Line) -> bool:
    changing = any(draft.estimates(each) or each.varies for each in (line, other))
    return line is other or (line.value == other.value and not changing)


def _line(draft: Draft, name: str, process: str, line: Line) -> str:
    if process not in ("growth", "spread"):
        return by_year(draft, name, line)
    if line.varies:
        draft.lacking.add(line.place, "growth that varies by year", "its base values are used")
    return constant(draft, name, line)


def birth(draft: Draft) -> str:
    """The part of the year that has passed at settlement."""
    return draft.by_kind("settlement_time", lambda kind: term(_birth(kind)))


def _birth(kind: Kind) -> float:
    return (kind.month - 1) / 12


class Growth:
    """It writes its quantities when it is made. Each attribute is the name of one."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.model = draft, draft.control.biology.growth
        self._refuse_what_lacks()
        self.young, self.old, self.decay = self.model.settings[:3]
        self.passed = self._passed()
        offsets = (each for each in (birth(draft), str(draft.ages[0])) if each != "0")
        since = " - ".join([f"age + {self.passed}", *offsets])
        self.age = draft.quantity(
            "age_since_settlement", f"max({since}, 0)" if birth(draft) != "0" else since
        )
        self.first = trait(draft, "length_young", "growth", 0)
        self.last = trait(draft, "length_old", "growth", 1)
        rate = trait(draft, "growth_rate", "growth", 2)
        self.base_rate = self.rate = times(rate, term(draft.data.year_length))
        self.power = trait(draft, "growth_power", "growth", 3) if self._richards else None
        self.faster: str | None = None
        """By age, how much the rate exceeds the base rate, as a share of that."""
        if self.model.settings[3:]:
            self._vary_rate()
        self.longest = self._longest()
        self.mean = self._mean()

    @property
    def _richards(self) -> bool:
        return self.model.code == _RICHARDS

    def _refuse_what_lacks(self) -> None:
        lacking, control = self.draft.lacking, self.draft.control
        if self.model.code == _CESSATION:
            lacking.add(self.model.place, "the growth cessation model", None)
        [cohort] = control.biology.shared["cohort growth"]
        if cohort.varies:
            lacking.add(cohort.place, "growth that varies by cohort", "all cohorts grow alike")
        if (platoons := control.structure.platoons).code > 1:
            lacking.add(platoons.place, "platoons", "each growth pattern has one")

    def _passed(self) -> str:
        data = self.draft.data
        parts = [share / data.subseasons for share in data.shares]
        part = self.draft.by_season("subseason_length", parts)
        start = self.draft.by_season("season_start", data.starts)
        text = f"floor(elapsed / {part} + 1e-6) * {times(part, term(data.year_length))}"
        if start != "0":
            text = f"{start} + floor((elapsed - {start}) / {part} + 1e-6) * {part}"
        return self.draft.quantity("subseason_start", text, "Lengths change only at these times.")

    def _vary_rate(self) -> None:
        draft, code = self.draft, self.model.code
        ages = [int(age) for age in self.model.settings[3:]]
        factors = {
            age: trait(draft, f"growth_factor_{age}", "growth", at)
            for at, age in enumerate(ages, 3)
        }
        straight = math.ceil(self.young + max(map(_birth, draft.kinds))) + draft.ages[0]
        if min(ages) < max(straight, 1) or (code == 4 and straight > 0):
            feature = "a K that changes before the age for L1"
            draft.lacking.add(self.model.place, feature, "the curve may differ at the first ages")
        cases = [
            {"ages": age, "value": factor} for age, factor in factors.items() if age in draft.ages
        ]
        own = draft.quantity("growth_factors", [{"value": 1}, *cases])
        so_far = f"cumulative(log({own}), age)"
        whole = {3: f"exp({so_far})", 4: f"{own} * exp(sum(log({own}), age) - {so_far})", 5: own}
        self.faster = draft.quantity("growth_faster", f"{whole[code]} - 1")
        at_oldest = factors.values() if code == 3 else [factors.get(draft.data.oldest)]
        self.rate = draft.quantity("growth_rate_oldest", times(self.base_rate, *at_oldest))

    def _raised(self, length: str) -> str:
        return f"{length} ** {self.power}" if self.power else length

    def _lowered(self, text: str) -> str:
        return f"({text}) ** (1 / {self.power})" if self.power else text

    def _longest(self) -> str:
        if self.old == 999:
            return self.last
        first, last = self._raised(self.first), self._raised(self.last)
        reached = f"1 - exp(-{self.rate} * {term(self.old - self.young)})"
        return self.draft.quantity(
            "longest", self._lowered(f"{first} + ({last} - {first}) / ({reached})")
        )

    def _grown(self, start: str, left: str) -> str:
        """`left` is the share of the growth from `start` that is yet to come."""
        longest = self._raised(self.longest)
        return self._lowered(f"{longest} - ({longest} - {self._raised(start)}) * {left}")

    def _mean(self) -> str:
        draft, oldest, young = self.draft, self.draft.data.oldest, term(self.young)
        time = self.age if self.young == 0 else f"max({self.age} - {young}, 0)"
        if self.faster:
            time = (
                f"({time} + cumulative({self.faster}, age) - {self.faster} * (1 - {self.passed}))"
            )
        left, plus = f"exp(-{self.base_rate} * {time})", self._growth_left()
        comment = "The older fish in the plus group have less of their growth left."
        if plus and not self.power:
            less = [{"value": 1}, {"ages": oldest, "value": plain(plus)}]
            left += f" * {draft.quantity('growth_left', less, comment)}"
        curve = draft.quantity("growth_curve", self._grown(self.first, left))
        cases: list[dict[str, Any]] = [{"value": curve}]
        if self.young > 0:
            least = term(draft.data.classes[0])
            line = f"{least} + ({self.first} - {least}) * {self.age} / {young}"
            cases.append({"when": f"{self.age} < {young}", "value": line})
        if plus and self.power:
            reached = f"at({curve}, age={oldest}, step=1, elapsed=0)"
            text = f"{self.longest} - ({self.longest} - {reached}) * {plus}"
            start = draft.quantity("plus_group_length", text, comment)
            cases.append(
                {"ages": oldest, "value": self._grown(start, f"exp(-{self.rate} * {self.passed})")}
            )
        return draft.quantity("mean_length", cases if cases[1:] else draft.quantities.pop(curve))

    def _growth_left(self) -> str | None:
        """The share of their remaining growth that the fish of the plus group still have."""
        oldest = self.draft.data.oldest
        if self.decay == -999:
            numbers = [math.exp(-0.2 * age) for age in range(oldest + 1)]
            return term(1 - sum(n * age / oldest for age, n in enumerate(numbers)) / sum(numbers))
        if self.decay <= -997:
            return None
        ages, decay = 2 * oldest + 1, max(self.decay, -1)
        both = f"({term(decay)} + {self.rate})"
        fish = sum(math.exp(-decay * age) for age in range(ages))
        return f"(1 - exp(-{both} * {ages})) / (1 - exp(-{both})) / {term(fish)}"

    def sd(self) -> str:
        draft, biology = self.draft, self.draft.control.biology
        code = biology.spread.code
        if code == 4:
            instead = "they are normal, with the log sd for a CV"
            draft.lacking.add(biology.spread.place, "lognormal lengths at age", instead)
        word = "sd" if code in (2, 3) else "cv"
        ends = [own["spread"] for own in biology.kinds.values()]
        if biology.offsets == 1 and all(
            _same(draft, ends[0][0], line) for pair in ends for line in pair
        ):
            spread = constant(draft, f"length_{word}", ends[0][0])
        else:
            spread = self._spread(f"length_{word}", by_length=code in (0, 2))
        added = f" + {term(biology.added_sd)}" if biology.added_sd else ""
        return times(spread, self.mean if word == "cv" else None) + added

    def _spread(self, name: str, by_length: bool) -> str:
        draft, first, last = self.draft, self.young, min(self.old, self.draft.data.oldest)
        young, old = (
            trait(draft, f"{name}_young", "spread", 0),
            trait(draft, f"{name}_old", "spread", 1),
        )
        way = f"({self.age} - {term(first)}) / {term(last - first)}"
        if by_length:
            way = f"({self.mean} - {self.first}) / ({self.last} - {self.first})"
        cases = [{"value": f"{young} + ({old} - {young}) * {way}"}]
        cases += [{"when": f"{self.age} < {term(first)}", "value": young}] * (first > 0)
        return draft.quantity(name, [*cases, {"when": f"{self.age} >= {term(last)}", "value": old}])

    def keys(self) -> dict[str, Any]:
        classes = self.draft.data.classes
        widths = {round(high - low, 9) for low, high in pairwise(classes)}
        even = {"first": classes[0], "last": classes[-1], "width": min(widths)}
        return {
            "lengths": even if len(widths) == 1 else list(classes),
            "length_at_age": {"mean": self.mean, "sd": plain(self.sd())},
        }
