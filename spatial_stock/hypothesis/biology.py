"""The quantities that every model has, and the outputs that are made from them."""

from functools import cached_property, partial

from spatial_stock.faults import Place
from spatial_stock.hypothesis.expressions.compounds import (
    At,
    Branch,
    Call,
    Cases,
    During,
    LengthShares,
)
from spatial_stock.hypothesis.expressions.functions import ONE, ZERO, divide, product
from spatial_stock.hypothesis.expressions.quantity import OUTPUTS, Number, Output, Quantity, Within
from spatial_stock.hypothesis.expressions.reader import Definition, Reader
from spatial_stock.hypothesis.expressions.reductions import Reduce, Total
from spatial_stock.hypothesis.expressions.sized import Sized
from spatial_stock.hypothesis.expressions.space import NODE_AXES, Selection
from spatial_stock.hypothesis.expressions.spawning import AtSpawningTime
from spatial_stock.hypothesis.expressions.tabulated import Tabulated
from spatial_stock.hypothesis.files.schema import File, Fleet

_OF_FISH = ("numbers", "biomass", "spawners", "spawning_biomass", "catch", "catch_biomass")


class Biology:
    """A quantity that varies by length is averaged over the lengths of the fish of each age."""

    def __init__(self, file: File, reader: Reader) -> None:
        self.file, self.read = file, reader

    def definitions(self) -> dict[str, Definition]:
        """The names that every expression may use, unless the file gives them another meaning."""
        found: dict[str, Definition] = {name: partial(Output, name) for name in OUTPUTS}
        found["biomass"], found["catch_biomass"] = self._biomass, self._catch_biomass
        found["spawners"] = self._spawners
        for key in ("natural_mortality", "weight", "maturity"):
            found[key] = partial(self._written, key)
        if self.file.length_at_age is not None:
            found["length_at_age"] = lambda _: self.length_shares
            for name in _OF_FISH:
                found[name] = partial(self._sized, name, found[name])
        found["last_year"] = partial(Number, self.read.space.years[-1])
        return found

    def _sized(self, name: str, whole: Definition, place: Place | None) -> Quantity:
        return Sized(whole(place), partial(self._in_length_class, name, place))

    def _in_length_class(self, name: str, place: Place | None) -> Quantity:
        weighed, over = name.endswith("biomass"), (*NODE_AXES, "age")
        if name.startswith("catch"):
            each = self.per_fish_caught(ONE, True, weighed) if self.file.fleets else ZERO
            return Total(product(Output("catch", place), each), (*over, "step", "fleet"))
        each = self.read(self.file.weight) if weighed else ONE
        if spawning := name.startswith("spawn"):
            each = product(each, self.read(self.file.maturity))
        fish = product(Output("numbers", place), self.per_fish(each, True))
        return Total(self.at_spawning(fish) if spawning else fish, over)

    def _written(self, key: str, _: Place | None) -> Quantity:
        return self.read(getattr(self.file, key))

    @cached_property
    def length_shares(self) -> Quantity:
        growth = self.file.length_at_age
        assert growth is not None
        mean, sd = self.read(growth.mean), self.read(growth.sd)
        return Tabulated(LengthShares(mean, sd, growth.place(), growth.shortest))

    def averaged(self, quantity: Quantity) -> Quantity:
        """The mean over fish of one age, of all lengths."""
        if "length" not in quantity.axes or self.file.length_at_age is None:
            return quantity
        spread = product(quantity, self.length_shares)
        return Tabulated(Reduce("sum", spread, "length", quantity.place))

    def per_fish(self, factor: Quantity, by_length: bool) -> Quantity:
        """What one fish adds to a total; or to each length class of it."""
        return product(factor, self.length_shares) if by_length else self.averaged(factor)

    def fleet_weight(self, fleet: Fleet) -> Quantity:
        return self.read(fleet.weight or self.file.weight)

    def when_fishing(self, fleet: Fleet, quantity: Quantity) -> Quantity:
        return During(quantity, 0.0 if fleet.timing == "start" else 0.5)

    def per_fish_caught(self, factor: Quantity, by_length: bool, weighed: bool) -> Quantity:
        """As `per_fish`, among the fish that each fleet catches; `weighed` as the fleet has it."""
        found = [self._caught(f, factor, by_length, weighed) for f in self.file.fleets.values()]
        if not found or all(each is factor for each in found):
            return factor
        branches = [
            Branch(Within([Selection("fleet", positions=(i,))], None), None, each)
            for i, each in enumerate(found)
        ]
        return Cases(branches, factor.place)

    def _caught(self, fleet: Fleet, factor: Quantity, by_length: bool, weighed: bool) -> Quantity:
        factor = product(factor, self.fleet_weight(fleet)) if weighed else factor
        if not by_length and "length" not in factor.axes:
            return self.when_fishing(fleet, factor) if "elapsed" in factor.axes else factor
        selectivity = self.read(fleet.selectivity)
        if "length" not in selectivity.axes:
            return self.when_fishing(fleet, self.per_fish(factor, by_length))
        caught = Call("max", self.averaged(selectivity), Number(1e-100))
        share = divide(self.per_fish(product(factor, selectivity), by_length), caught)
        return self.when_fishing(fleet, share)

    def _biomass(self, place: Place | None) -> Quantity:
        weight = self.averaged(self.read(self.file.weight))
        return Total(product(Output("numbers", place), weight), (*NODE_AXES, "age"))

    def at_spawning(self, quantity: Quantity) -> Quantity:
        file, time = self.file, self.read(self.file.spawning_time)
        fishing = None if (written := file.fishing_before_spawning) is None else self.read(written)
        if fishing or not (isinstance(time, Number) and time.value == 0):
            natural = self.averaged(self.read(file.natural_mortality))
            quantity = AtSpawningTime(quantity, time, fishing, natural)
        return At(quantity, {"step": self.read(self.file.spawning_step)}, quantity.place)

    def _spawners(self, place: Place | None) -> Quantity:
        mature = product(Output("numbers", place), self.averaged(self.read(self.file.maturity)))
        return Total(self.at_spawning(mature), (*NODE_AXES, "age"))

    def _catch_biomass(self, place: Place | None) -> Quantity:
        weight = self.per_fish_caught(ONE, False, True) if self.file.fleets else ZERO
        return Total(product(Output("catch", place), weight), (*NODE_AXES, "age", "step", "fleet"))
