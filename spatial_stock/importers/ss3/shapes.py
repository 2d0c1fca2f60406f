"""The patterns of selectivity, each as an expression in length or age."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from spatial_stock.importers.ss3.draft import FEMALE, MALE, Draft, broken_line, plain, term, times
from spatial_stock.importers.ss3.files.lines import Line
from spatial_stock.importers.ss3.files.selectivity import Curve
from spatial_stock.importers.ss3.files.words import Row
from spatial_stock.importers.ss3.parameters import by_year, code, is_fixed_at
from spatial_stock.importers.writing import ours

_LEFT_OUT = -999
"""A parameter at or below it is a code."""


class Shape:
    """One fleet's curve along one axis. `mirrored` is the curve that it copies, if any."""

    def __init__(self, draft: Draft, name: str, axis: str, curve: Curve, mirrored: str) -> None:
        self.draft, self.name, self.x, self.curve, self.mirrored = (
            draft,
            name,
            axis,
            curve,
            mirrored,
        )
        self.lines, classes = curve.shape, draft.data.classes
        self.points: list[float] = list(range(draft.data.oldest + 1))
        """The ages, or the midpoints of the length classes."""
        if axis == "length":
            self.widths = [high - low for low, high in pairwise(classes)]
            ends = zip(classes, [*self.widths, self.widths[-1]], strict=True)
            self.points = [low + width / 2 for low, width in ends]

    def text(self) -> str:
        curve = self.curve
        found = _PATTERNS.get(curve.pattern, _stand_in)(self)
        found = times(f"({found})", f"(age >= {curve.youngest})") if curve.youngest else found
        return self._with_dogleg(found) if curve.sexes in (1, 2) and not self.mirrored else found

    def part(self, name: str, at: int) -> str:
        return by_year(self.draft, f"{self.name}_{name}", self.lines[at])

    def setting(self, at: int) -> float:
        return code(self.draft, self.lines[at])

    def step(self, name: str, value: Any, comment: str = "") -> str:
        return self.draft.quantity(f"{self.name}_{name}", value, comment)

    def by_sex(self, name: str, at: int, offset: int) -> str:
        """A parameter, with the offset that one sex has from it."""
        base = self.part(name, at)
        if self.curve.sexes < 3 or is_fixed_at(self.draft, self.curve.offsets[offset], 0):
            return base
        return self.step(f"{name}_by_sex", f"{base} + {self._offset(name, offset)} * {self._sex()}")

    def height(self) -> str:
        if self.curve.sexes < 3 or is_fixed_at(self.draft, self.curve.offsets[-1], 1):
            return "1"
        return self.step("height", f"1 + ({self._offset('height', -1)} - 1) * {self._sex()}")

    def _sex(self) -> str:
        return self.draft.is_sex(MALE if self.curve.sexes % 2 else FEMALE)

    def _offset(self, name: str, at: int) -> str:
        return by_year(self.draft, f"{self.name}_{name}_offset", self.curve.offsets[at])

    def _with_dogleg(self, text: str) -> str:
        first, middle, last = (
            self._offset(n, i) for i, n in enumerate(("first", "bend", "last"), 1)
        )
        line, x, low, high = (
            self.curve.offsets[0],
            self.x,
            *map(term, self.points[:: len(self.points) - 1]),
        )
        bend = by_year(self.draft, f"{self.name}_bend", line)
        below = f"{first} + ({middle} - {first}) * ({x} - {low}) / max({bend} - {low}, 1e-9)"
        above = f"{middle} + ({last} - {middle}) * ({x} - {bend}) / max({high} - {bend}, 1e-9)"
        ratio = self.step("log_sex_ratio", f"where({x} < {bend}, {below}, {above})")
        raw = self.step("unscaled", times(f"({text})", f"exp({ratio} * {self._sex()})"))
        return f"{raw} / highest(highest({raw}, {x}), state)"

    def point(self, number: float) -> float:
        """An age, or the midpoint of a length class that is numbered from 1."""
        return self.points[min(max(int(number) - (self.x == "length"), 0), len(self.points) - 1)]

    def between(self, low: float, high: float) -> str:
        tests = [f"{self.x} >= {term(low)}"] * (low > self.points[0])
        tests += [f"{self.x} <= {term(high)}"] * (high < self.points[-1])
        return f"({' and '.join(tests)})" if tests else "1"

    def require(self, holds: bool, message: str) -> None:
        Row(self.curve.place, ()).require(holds, message)


def _logistic(s: Shape) -> str:
    middle, width = s.by_sex("middle", 0, 0), s.by_sex("width", 1, 1)
    return times(s.height(), f"logistic({s.x}, {middle}, log(19) / {width})")


def _range(s: Shape) -> str:
    low, high = s.setting(0), s.setting(1)
    high = len(s.points) if s.x == "length" and high <= 0 else high
    return times(s.mirrored or None, s.between(s.point(low), s.point(high)))


def _double_normal(s: Shape) -> str:
    x, pattern, classes = s.x, s.curve.pattern, s.draft.data.classes
    start, end = (line.value > _LEFT_OUT or code(s.draft, line) for line in s.lines[4:])
    first, last, gap = s.points[0], s.points[-1], 1.0
    if x == "length":
        shortest = (s.draft.data.length_bins or classes)[0]
        first = s.point(bisect_left(classes, shortest) + 1)
        gap = s.widths[len(classes) // 2 - 1]
    last = s.point(-1000 - end) if end < -1000 else last
    peak, height = s.by_sex("peak", 0, 0), s.height()
    top = f"({term(0.99 * last - gap)} - {peak}) * logistic({s.part('top', 1)})"
    shoulder = s.step("shoulder", f"{peak} + {term(gap)} + {top}")
    rise = s.step("rise", f"exp(-({x} - {peak}) ** 2 / exp({s.by_sex('log_rise', 2, 1)}))")
    fall = s.step("fall", f"exp(-({x} - {shoulder}) ** 2 / exp({s.by_sex('log_fall', 3, 2)}))")
    left, right = times(height, rise), times(height, fall)
    if start is True:
        level, edge = f"logistic({s.part('start', 4)})", f"at({rise}, {x}={term(first)})"
        left = s.step("left", f"{level} + ({height} - {level}) * ({rise} - {edge}) / (1 - {edge})")
    if end is True:
        level, edge = s.by_sex("end", 5, 3), f"at({fall}, {x}={term(last)})"
        level = (
            level
            if pattern == 23
            else times(height if pattern == 24 else None, f"logistic({level})")
        )
        right = s.step("right", f"{height} + ({level} - {height}) * ({fall} - 1) / ({edge} - 1)")
    past, beyond = (
        s.step(name, f"logistic(20 * ({x} - {at}) / (1 + abs({x} - {at})))")
        for name, at in (("past_peak", peak), ("past_shoulder", shoulder))
    )
    found = s.step(
        "dome", f"{left} + {past} * ({height} - {left} + {beyond} * ({right} - {height}))"
    )
    whole = found
    if last < s.points[-1]:
        whole = f"where({x} > {term(last)}, at({found}, {x}={term(last)}), {whole})"
    if start < -1000:
        return f"where({x} < {term(s.point(-1000 - start))}, 1e-6, {whole})"
    if first > s.points[0]:
        small = f"at({found}, {x}={term(first)}) * ({x} / {term(first)}) ** 2"
        return f"where({x} < {term(first)}, {small}, {whole})"
    return whole


def _plateau(s: Shape) -> str:
    peak, longest = s.part("peak", 0), term(0.99 * s.draft.data.classes[-1])
    shoulder = s.step("shoulder", f"{peak} + ({longest} - {peak}) * logistic({s.part('top', 1)})")
    rise = f"min(length - {peak}, 0) ** 2 / exp({s.part('log_rise', 2)})"
    return f"exp(-{rise} - max(length - {shoulder}, 0) ** 2 / exp({s.part('log_fall', 3)}))"


def _half_normal(s: Shape) -> str:
    peak = f"{s.draft.data.oldest} * logistic({s.part('peak', 0)})"
    return f"exp(-min(age - {peak}, 0) ** 2 / exp({s.part('log_rise', 1)}))"


def _exponential_logistic(s: Shape) -> str:
    rate, place, fall = (s.part(name, i) for i, name in enumerate(("rate", "peak", "fall")))
    extent = term(s.points[-1] - s.points[0])
    ahead = s.step("ahead", f"{rate} * ({term(s.points[0])} + {place} * {extent} - {s.x})")
    return f"exp({fall} * {ahead}) / (1 - {fall} * (1 - exp({ahead})))"


def _double_logistic(s: Shape) -> str:
    names = ("rise_middle", "rise_slope", "fall_middle", "fall_slope")
    rise, up, fall, down = (s.part(name, i) for i, name in enumerate(names))
    fall = f"{term(s.setting(5))} * {rise} + {fall}"
    both = f"logistic({s.x}, {rise}, {up}) * logistic({s.x}, {fall}, -{down})"
    raw = s.step(
        "raw",
        times(s.between(s.point(s.setting(4)), math.inf), both) + " + 1e-6" * (s.x == "length"),
    )
    return f"{raw} / highest({raw}, {s.x})"


def _by_age(s: Shape, name: str, lines: dict[int, Line]) -> str:
    """Cases by age. A line that is a code repeats the one before."""
    cases: list[dict[str, Any]] = [{"value": 0}]
    value = "0"
    for age, line in lines.items():
        if line.value > _LEFT_OUT or code(s.draft, line) > _LEFT_OUT:
            zero = is_fixed_at(s.draft, line, 0)
            value = "0" if zero else by_year(s.draft, f"{s.name}_{name}_{age}", line)
        if value != "0" and age in s.draft.ages:
            cases.append({"ages": age, "value": plain(value)})
    return s.step(f"{name}s", cases)


def _each_age(s: Shape) -> str:
    logits = _by_age(s, "logit", dict(enumerate(s.lines)))
    return f"logistic({logits} + 9 - highest({logits}, age))"


def _scale(s: Shape, logs: str, low: float, high: float) -> str:
    """The mean over the range that the first two lines give, if the pattern has them."""
    operation = "highest"
    if s.curve.pattern > 40:
        operation, low, high = (
            "mean",
            s.point(s.setting(0)),
            s.point(max(s.setting(0), s.setting(1))),
        )
    if s.x == "age":
        return f"{operation}({logs}, ages={low:g}-{high:g})"
    first, last = (term(s.draft.data.classes[s.points.index(end)]) for end in (low, high))
    return f"{operation}({logs}, lengths={first}-{last})"


def _walk(s: Shape) -> str:
    lines = s.lines[2 * (s.curve.pattern == 41) :]
    steps = _by_age(s, "step", dict(list(enumerate(lines))[1:]))
    logs = s.step("log", f"cumulative({steps}, age)")
    scale = _scale(s, logs, 0, s.points[-1])
    scale = f"max({scale}, 0)" if s.draft.ages[0] and s.curve.pattern == 17 else scale
    youngest = next((age for age, line in enumerate(lines) if line.value != -1000), len(lines))
    oldest = len(lines) - 1 if s.curve.special < 0 else math.inf
    return times(s.between(youngest, oldest), f"exp({logs} - {scale})")


def _segments(s: Shape) -> str:
    skipped, count = 2 * (s.curve.pattern == 43), s.curve.special
    first, last = s.setting(skipped), s.setting(skipped + 1)
    s.require(count > 1 and first < last, "this pattern needs two points or more, in order.")
    points = [
        (first + (last - first) * at / (count - 1), s.part(f"log_{at + 1}", skipped + 2 + at))
        for at in range(count)
    ]
    logs = s.step(
        "log", broken_line(s.x, [(s.points[0], "(-10)")] * (first > s.points[0]) + points)
    )
    return f"exp({logs} - {_scale(s, logs, s.points[0], s.points[-1])})"


def _spline(s: Shape) -> str:
    """It is linear in its values and end slopes, so a table gives the effect of each."""
    skipped, count = 2 * (s.curve.pattern == 42), s.curve.special
    knots, setup = [s.setting(skipped + 3 + at) for at in range(count)], s.setting(skipped)
    s.require(
        count > 1
        and all(low + 1e-6 < high for low, high in pairwise(knots))
        and knots[-1] < 1e6 > -knots[0],
        "a spline needs two knots or more, in order.",
    )
    if setup % 10:
        s.draft.lacking.add(s.curve.place, "knots placed from the data", "those written are used")
    last = next((x for x in s.points if x > knots[-1]), s.points[-1])
    before = [x for x in s.points if x < knots[0]]
    free = [s.lines[skipped + end].value > 0.99e30 for end in (1, 2)]
    names = ["slope_first", "slope_last", *(f"log_{at + 1}" for at in range(count))]
    labels = s.draft.data.classes if s.x == "length" else s.points
    terms = []
    for at, unit in enumerate(np.eye(count + 2)):
        line = skipped + 1 + at + count * (at > 1)
        if not (at < 2 and free[at]) and not is_fixed_at(s.draft, s.lines[line], 0):
            ends = [(2, 0.0) if free[end] else (1, unit[end]) for end in (0, 1)]
            effect = CubicSpline(knots, unit[2:], bc_type=ends)(np.minimum(s.points, last))
            cells = {
                (x,): y
                for x, y in zip(labels, effect.tolist(), strict=True)
                if s.x == "length" or x in s.draft.ages
            }
            table = s.draft.lookup(f"{s.name}_{names[at]}", [s.x], cells)
            terms.append(f"{s.part(names[at], line)} * {table}")
    logs = s.step("log", " + ".join(terms) or f"0 * {s.x}")
    cut = setup >= 10 and bool(before) and not skipped
    found = f"exp({logs} - {_scale(s, logs, before[-1] if cut else s.points[0], last)})"
    return f"({s.x} > {term(before[-1])}) * {found}" if cut else found


def _stand_in(s: Shape) -> str:
    feature = f"selectivity pattern {s.curve.pattern}"
    s.draft.lacking.add(s.curve.place, feature, "a logistic curve is estimated in its place")
    low, high = s.points[0], s.points[-1]
    middle, width = (s.draft.free(f"{s.name}_{name}") for name in ("middle", "width"))
    for name, least, most in ((middle, low, high), (width, (high - low) / 100, high - low)):
        s.draft.parameters[name] = ours(f"uniform({least:g}, {most:g})")
        s.draft.values[name] = least + (most - least) / 4
    return f"logistic({s.x}, {middle}, log(19) / {width})"


_PATTERNS: dict[int, Callable[[Shape], str]] = {
    0: lambda _: "1",
    10: lambda _: "(age >= 1)",
    15: lambda s: s.mirrored,
    14: _each_age,
    16: _half_normal,
    22: _plateau,
    **dict.fromkeys((1, 12), _logistic),
    **dict.fromkeys((5, 11), _range),
    **dict.fromkeys((2, 20, 23, 24), _double_normal),
    **dict.fromkeys((25, 26), _exponential_logistic),
    **dict.fromkeys((9, 19), _double_logistic),
    **dict.fromkeys((17, 41), _walk),
    **dict.fromkeys((6, 43), _segments),
    **dict.fromkeys((27, 42), _spline),
}
