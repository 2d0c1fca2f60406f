"""Levels of biomass that a user states, such as a limit: numbers, or expressions."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator, known_before_scan
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Output, Quantity
from spatial_stock.hypothesis.files.located import located
from spatial_stock.management.operating_model.conditioning import Conditioning, read_in
from spatial_stock.management.operating_model.holding import Holding
from spatial_stock.management.operating_model.units import ManagementUnit, added
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from spatial_stock.management.reference_points.points import at_target
from spatial_stock.management.reference_points.targets import MSY, targets

_POINTS = ("unfished_spawning_biomass", "unfished_biomass", "spawning_biomass_at_msy")


class Stated(NamedTuple):
    quantity: Quantity
    words: str

    @property
    def of_all_fish(self) -> bool:
        """Whether it is of the biomass at the start of the year, and not of the spawners."""
        return not _names(self.quantity).isdisjoint({"numbers", "unfished_biomass"})


class _Point(Quantity):
    def __init__(self, name: str, place: Place | None) -> None:
        super().__init__(place)
        self.name = name

    def _bind(self, frame: Frame) -> Term:
        return terms.gather(Source(self.name, (1,)), np.zeros((1,) * frame.rank, int))


def _names(quantity: Quantity) -> set[str]:
    return {each.name for each in quantity.walk() if isinstance(each, Output | _Point)}


class Levels:
    """Of one hypothesis. Each is `[unit, draw]`."""

    def __init__(
        self,
        conditioning: Conditioning,
        units: list[ManagementUnit],
        holding: Holding | None = None,
    ) -> None:
        self.conditioning, self.units = conditioning, units
        self.plan, self.models = equilibrium_models(conditioning, holding)

    def read(self, written: Any, option: str) -> Stated:
        place = Place(option)
        points: dict[str, Callable] = {name: partial(_Point, name) for name in _POINTS}
        hypothesis = self.conditioning.hypothesis
        return Stated(read_in(hypothesis, located(written, place), place, points), str(written))

    def derived(self, name: str) -> Stated | None:
        found = (each for each in self.conditioning.hypothesis.derived if each.cells.name == name)
        return next((Stated(each.of, f"the hypothesis's `{name}`") for each in found), None)

    def unfished(self, of_all_fish: bool = False) -> np.ndarray:
        """By node."""
        if of_all_fish and self.plan.weight is None:
            raise refusal(None, "A level of total biomass needs a `weight` for every age.")
        states = (model.unfished for model in self.models)
        return np.hstack([each.biomass if of_all_fish else each.spawning for each in states])

    @cached_property
    def _at_msy(self) -> np.ndarray:
        if not self.conditioning.recent_catch.any():
            raise self.conditioning.no_recent_catch()
        found = (at_target(model, self.units, targets()[MSY])[1] for model in self.models)
        return np.hstack([each["spawning_biomass_at_msy"] for each in found])

    def _point(self, name: str) -> np.ndarray:
        if name == "spawning_biomass_at_msy":
            return self._at_msy
        return added(self.units, self.unfished(name == "unfished_biomass"))

    def positive(self, stated: Stated, subject: str, option: str) -> np.ndarray:
        found = self.of(stated, stated.of_all_fish)
        if not (found[0] > 0).all() or not (found >= 0).all():
            fault = (
                "undefined in some draws" if np.isnan(found).any() else "not above 0 in every draw"
            )
            name = self.conditioning.hypothesis.name
            raise refusal(None, f"The {subject} of {name} is {fault}. Give another with {option}.")
        return found

    def of_spawners(self, written: Any, subject: str) -> np.ndarray:
        """`subject` is the name of its option."""
        stated = self.read(written, f"--{subject}")
        if stated.of_all_fish:
            message = f"--{subject} is a level of spawning biomass. Write it in terms of that."
            raise refusal(None, message)
        return self.positive(stated, subject, f"--{subject}")

    def of(self, stated: Stated, of_all_fish: bool) -> np.ndarray:
        """An expression of biomass holds for any unit. An amount is shared as unfished fish are."""
        conditioning, quantity = self.conditioning, stated.quantity
        base, space, names = conditioning.model.base, conditioning.space, _names(quantity)
        if names & set(_POINTS) or (
            names - {"spawners_per_recruit"} and not quantity.varies_by("stock")
        ):
            return self._unit_by_unit(quantity)
        per_stock = quantity.varies_by("stock") or bool(names)
        groups = space.node_coordinates["stock"] * per_stock
        frame = base.laid_out({"stock": space.coordinates("stock")} if per_stock else {})
        amounts, unfished = conditioning.values_of(quantity, frame), self.unfished(of_all_fish)
        alike = groups[:, None] == groups
        totals = alike @ unfished
        shares = np.where(totals > 0, unfished / totals, 1 / alike.sum(1, keepdims=True))
        return added(self.units, amounts[groups] * shares)

    def _unit_by_unit(self, quantity: Quantity) -> np.ndarray:
        conditioning = self.conditioning
        wanted = [quantity.bind(unit.frame(conditioning.model.base)) for unit in self.units]
        parts = known_before_scan(wanted, lambda source: source in _POINTS)
        known = conditioning.measure({part.key: (part, part.shape) for part in parts})
        points = {name: self._point(name) for name in _names(quantity) & set(_POINTS)}
        found = (
            Evaluator({name: each[i, None] for name, each in points.items()}, known)(term)
            for i, term in enumerate(wanted)
        )
        return np.concatenate([np.broadcast_to(each, (1, conditioning.count)) for each in found])
