"""Predicted recaptures: each release goes through the history's own steps, at its fishing rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.backend import Array, namespace, scan
from spatial_stock.arrays.evaluation import map_terms, terms_in
from spatial_stock.arrays.pooling import Pooling
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.dynamics.fishing import Fleet
from spatial_stock.dynamics.history import Year
from spatial_stock.dynamics.step import Step
from spatial_stock.dynamics.tagging import tagged_year
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import product
from spatial_stock.hypothesis.files.located import as_written
from spatial_stock.model.build.context import BuildContext
from spatial_stock.model.build.outputs import OutputRequest
from spatial_stock.observations.likelihoods import LIKELIHOODS
from spatial_stock.observations.likelihoods.settings import LikelihoodSettings
from spatial_stock.observations.observation import LikelihoodComponent, Observation
from spatial_stock.observations.recaptures import Recaptures
from spatial_stock.observations.releases import Releases
from spatial_stock.observations.rows import AXES

_IDLE = (
    "over",
    "step",
    "elapsed",
    "weight",
    "year_offset",
    "ageing_error",
    "assignment",
    "average",
    "added_to",
    "catchability_method",
    "catchability_by",
)


@dataclass(frozen=True)
class Reporting:
    """One fleet in one step, and the share of its tags that is reported."""

    step: int
    fleet: int
    reporting: Array
    channel: int
    """Steps and fleets that the data do not tell apart share one."""


@dataclass(frozen=True, eq=False)
class ReleaseSchedule:
    first: int
    """The first year with a release, counted from the model's first."""
    entering: np.ndarray
    """`[year, step, slot]`: the release that enters, or -1."""
    nodes: Pooling
    ages: np.ndarray
    """`[group, age]`."""
    channels: int


class TagReporting(Term):
    """`[year, channel, group of nodes, group of ages, slot]`, from the first release on."""

    def __init__(
        self,
        name: str,
        plan: tuple[Year, tuple[Reporting, ...]],
        released: Term,
        schedule: ReleaseSchedule,
    ) -> None:
        years, _, slots = schedule.entering.shape
        shape = years, schedule.channels, schedule.nodes.count, len(schedule.ages), slots
        parts = {term.key: term for term in terms_in(plan)}
        super().__init__(terms.joint_shape(shape), [released, *parts.values()], name)
        self.plan, self.schedule = plan, schedule

    def compute(self, arrays: Sequence[Array], draw_axes: int) -> Array:
        xp, schedule = namespace(arrays), self.schedule
        released, entering = xp.asarray(arrays[0]), schedule.entering
        known = {
            t.key: a[..., None, :] for t, a in zip(self.arguments[1:], arrays[1:], strict=True)
        }
        span = slice(schedule.first, schedule.first + len(entering))
        yearly = {key: array[span] for key, array in known.items() if len(array) > 1}
        releasing = entering.max((0, 2)) >= 0

        def one_year(tagged: Array, inputs: Any) -> tuple[Array, Array]:
            now, index = inputs
            year, reporting = map_terms(lambda t: now.get(t.key, known[t.key][0]), self.plan)
            fresh = [
                released[:, :, own] if any_ else None
                for own, any_ in zip(index, releasing, strict=True)
            ]
            tagged, records = tagged_year(tagged * (index < 0).all(0)[:, None], year, fresh)
            channels = [xp.zeros_like(tagged)] * schedule.channels
            for each in reporting:
                caught = records[each.step].deaths.removals[each.fleet].numbers
                channels[each.channel] = channels[each.channel] + caught * each.reporting
            return tagged, xp.stack([self._pooled(channel) for channel in channels])

        draws = max(array.shape[-1] for array in arrays)
        empty = xp.zeros(
            (schedule.nodes.groups.size, schedule.ages.shape[1], self.shape[-1], draws)
        )
        return scan(one_year, empty, (yearly, entering), len(entering), recompute=True)[1]

    def _pooled(self, numbers: Array) -> Array:
        flat = numbers.reshape(*numbers.shape[:2], -1)
        grouped = namespace(numbers).matmul(self.schedule.ages, flat)
        return self.schedule.nodes.total(grouped.reshape(len(flat), -1, *numbers.shape[2:]))


class TagObservation(Observation):
    """An entry of `observations` that has `tags`."""

    def __init__(self, name: str, context: BuildContext, base: Frame, year: Year) -> None:
        hypothesis, self._context = context.hypothesis, context
        self.name, self.section = name, (section := hypothesis.file.observations[name])
        assert section.tags is not None
        self._tags, self._chosen = section.tags, hypothesis.read.narrowing(section)
        likelihood = self._checked(year)
        releases = Releases(hypothesis.releases[name], self._tags, hypothesis)
        view, self.components = hypothesis.observed[name], []
        self.recaptures = Recaptures(view, releases, self._tags, self._chosen, hypothesis)
        if len(rows := self.recaptures.rows):
            predicted = self._predicted(releases, year, base)
            frame = base.laid_out({a: at for a in AXES if (at := rows.single(a)) is not None})
            read, constraints = hypothesis.read, context.constraints
            settings = LikelihoodSettings(
                f"{name}/0", rows, section, None, frame, read, constraints
            )
            family = LIKELIHOODS[likelihood](predicted, settings)
            weights = settings.weights
            self.components = [
                LikelihoodComponent(
                    name,
                    likelihood,
                    rows,
                    predicted,
                    family,
                    weights,
                    read(section.catchability),
                    {},
                )
            ]

    def _checked(self, year: Year) -> str:
        section = self.section
        stated = "likelihood" in section.model_fields_set
        likelihood = as_written(section.likelihood) if stated else "poisson"
        of_counts = [name for name, each in LIKELIHOODS.items() if each.residual_kind == "quantile"]
        if likelihood not in of_counts:
            names = " or ".join(f"`{name}`" for name in of_counts)
            raise refusal(section.place("likelihood"), f"recaptures are {names}.")
        self._refuse_unknown_keys()
        for key in sorted(section.model_fields_set.intersection(_IDLE)):
            raise refusal(section.place(key), f"`{key}` has no meaning for tags. Remove it.")
        if not any(step.mortality.fleets for step in year.steps):
            raise refusal(section.place(), "nothing is fished, so no tag can be recaptured.")
        return likelihood

    def _predicted(self, releases: Releases, year: Year, base: Frame) -> Term:
        space, cells = base.space, self.recaptures.cells
        first, lasts = releases.years.min(), self.recaptures.last_years
        slots = _slots(releases.years, lasts)
        entering = np.full((lasts.max() - first + 1, len(year.steps), slots.max() + 1), -1)
        entering[releases.years - first, releases.steps - 1, slots] = np.arange(slots.size)
        axes = tuple(axis for axis in space.node_coordinates if axis in cells)
        groups, lookup = space.node_groups(axes)
        sizes = [len(space.labels(axis)) if axis in cells else 1 for axis in ("step", "fleet")]
        schedule = ReleaseSchedule(
            first - space.years[0],
            entering,
            Pooling(groups, int(groups.max()) + 1),
            self.recaptures.age_members * 1.0,
            sizes[0] * sizes[1],
        )
        reporting = tuple(
            Reporting(
                i,
                f.index,
                self._reporting(i, f, first),
                i % sizes[0] * sizes[1] + f.index % sizes[1],
            )
            for i, step in enumerate(year.steps)
            for f in step.mortality.fleets
        )
        steps = tuple(self._step(i, step, first) for i, step in enumerate(year.steps, 1))
        released = releases.survivors(self._tags, base, self._context.constraints)
        reported = TagReporting(
            self.name, (replace(year, steps=steps), reporting), released, schedule
        )
        group = lookup[tuple(cells[axis] for axis in axes)]
        return terms.pick(
            reported,
            cells["year"] - schedule.first,
            cells.get("step", 0) * sizes[1] + cells.get("fleet", 0),
            np.maximum(group, 0),
            cells.get("age", 0),
            slots[cells["release"]],
        ) * ((group >= 0) * 1.0)

    def _frame(self, step: int, first: int) -> Frame:
        frame = self._context.by_age.at(step=step)
        return frame.only(frame.coordinates["year"] >= first)

    def _reporting(self, step: int, fleet: Fleet, first: int) -> Term:
        context, section = self._context, self.section
        read, frame = context.hypothesis.read, self._frame(step + 1, first).at(fleet=fleet.index)
        fishing = context.hypothesis.fishing[fleet.index].mask(frame)
        frame = frame.only(self._chosen.mask(frame) & fishing)
        factors = map(read, (self._tags.reporting, section.catchability, section.selectivity))
        share = context.bind(product(*factors), frame, "`reporting`", high=1) * (frame.need * 1.0)
        return share if fleet.landed is None else share * fleet.landed

    def _step(self, number: int, step: Step, first: int) -> Step:
        """Shedding acts as a further natural mortality, and fish from outside bring no tags."""
        context, mortality = self._context, step.mortality
        hypothesis, space = context.hypothesis, context.hypothesis.space
        frame, written = self._frame(number, first), hypothesis.read(self._tags.shedding)
        shed = context.bind(written, frame, "`shedding`") * space.step_lengths[number - 1]

        def at_its_rate(fleet: Fleet) -> Fleet:
            request = OutputRequest("rate", ("area",), False, number, fleet.index)
            rate = Source(request, (len(space.years), mortality.grounds.count, 1))
            return replace(fleet, catch=None, rate=rate, landed=None)

        mortality = replace(
            mortality.with_fleets(at_its_rate),
            natural=mortality.natural + shed,
            survival=mortality.survival * terms.apply("exp", shed * -1.0),
            half_survival=mortality.half_survival * terms.apply("exp", shed * -0.5),
        )
        moves = step.transitions
        if hypothesis.file.exchange is not None:
            moves = tuple(replace(t, shares=terms.apply("min", t.shares, 1.0)) for t in moves)
        return Step(moves, mortality, step.stocks, None, None)


def _slots(firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """The fewest slots, such that releases which are followed in the same year have their own."""
    slots, taken_until = np.zeros(firsts.size, int), np.full(firsts.size, firsts.min() - 1)
    for release in np.argsort(firsts, kind="stable"):
        slots[release] = (taken_until < firsts[release]).argmax()
        taken_until[slots[release]] = lasts[release]
    return slots
