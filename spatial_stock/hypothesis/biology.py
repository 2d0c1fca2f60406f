"""The quantities that every model has, and the outputs that are made from them."""

from collections.abc import Callable
from functools import cached_property, partial

from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.expressions.compounds import (
    At,
    Branch,
    Call,
    Cases,
    During,
    LengthShares,
)
from spatial_stock.hypothesis.expressions.frames import Period
from spatial_stock.hypothesis.expressions.functions import ONE, ZERO, divide, product
from spatial_stock.hypothesis.expressions.gear import CAUGHT, Fate, Gear
from spatial_stock.hypothesis.expressions.periods import InTheStart, OverTheStep
from spatial_stock.hypothesis.expressions.quantity import OUTPUTS, Number, Output, Quantity, Within
from spatial_stock.hypothesis.expressions.reader import Definition, Reader
from spatial_stock.hypothesis.expressions.reductions import Reduce, Total
from spatial_stock.hypothesis.expressions.sized import Sized
from spatial_stock.hypothesis.expressions.space import NODE_AXES, Selection
from spatial_stock.hypothesis.expressions.spawning import AtSpawningTime
from spatial_stock.hypothesis.expressions.tabulated import Tabulated
from spatial_stock.hypothesis.files.schema import File, Fleet

MEANS = ("mean_numbers", "mean_biomass")
START = "start_"
_OF_FISH = (*NODE_AXES, "age")
_OF_CATCH = (*_OF_FISH, "step", "fleet")


class Biology:
    """A quantity that varies by length is averaged over the lengths of the fish of each age."""

    def __init__(self, file: File, reader: Reader, equilibrium: Callable[[], Period]) -> None:
        self.file, self.read, self._equilibrium = file, reader, equilibrium
        self.spawning_areas = self._spawning_areas()
        """By stock, for those that do not spawn wherever they live."""

    def _spawning_areas(self) -> dict[int, Selection]:
        space, found = self.read.space, {}
        for index, (name, stock) in enumerate(self.file.stocks.items()):
            if stock.spawning_areas is None:
                continue
            place, homes = stock.place("spawning_areas"), space.areas_of(index)
            with self.read.faults.collecting():
                chosen = space.select("area", stock.spawning_areas, place)
                for area in set(chosen.positions) - homes:
                    message = f"{name} does not live in {space.areas[area]}. Add it to its `areas`."
                    raise refusal(place, message)
                if set(chosen.positions) != homes:
                    found[index] = chosen
        return found

    def where_spawning(self, quantity: Quantity) -> Quantity:
        """0 for fish that are outside their stock's spawning areas."""
        branches = [Branch(Within([], None), None, quantity)]
        for stock, chosen in self.spawning_areas.items():
            others = tuple(sorted(self.read.space.areas_of(stock) - set(chosen.positions)))
            away = [Selection("stock", positions=(stock,)), Selection("area", positions=others)]
            branches.append(Branch(Within(away, quantity.place), None, ZERO))
        return Cases(branches, quantity.place) if self.spawning_areas else quantity

    def definitions(self) -> dict[str, Definition]:
        """The names that every expression may use, unless the file gives them another meaning."""
        found: dict[str, Definition] = {name: partial(Output, name) for name in OUTPUTS}
        fish: dict[str, Callable[[bool, Place | None], Quantity]] = {}
        for name in ("numbers", "biomass", "spawners", "spawning_biomass", *MEANS):
            fish[name] = partial(self._of_the_stock, name)
        for name in (*CAUGHT, *(START + name for name in CAUGHT)):
            fish[name] = partial(self._of_the_catch, name)
        found |= {name: partial(self._sized, own) for name, own in fish.items()}
        for key in ("natural_mortality", "weight", "maturity"):
            found[key] = partial(self._written, key)
        found["fecundity"] = lambda _: self.fecundity
        if self.file.length_at_age is not None:
            found["length_at_age"] = lambda _: self.length_shares
        found["first_year"] = partial(Number, self.read.space.years[0])
        found["last_year"] = partial(Number, self.read.space.years[-1])
        return found

    def _sized(
        self, fish: Callable[[bool, Place | None], Quantity], place: Place | None
    ) -> Quantity:
        whole = fish(False, place)
        return Sized(whole, partial(fish, True, place)) if self.file.length_at_age else whole

    def _of_the_stock(self, name: str, by_length: bool, place: Place | None) -> Quantity:
        if name in ("numbers", "spawning_biomass") and not by_length:
            return Output(name, place)
        each = self.fecundity if name == "spawning_biomass" else ONE
        if name in ("biomass", "mean_biomass"):
            each = self.read(self.file.weight)
        if name in MEANS:
            return Total(self.mean_in_step(each, by_length, place), _OF_FISH)
        if spawning := name.startswith("spawn"):
            each = _times(each, self.read(self.file.maturity))
        fish = product(Output("numbers", place), self.per_fish(each, by_length))
        return Total(self.at_spawning(fish) if spawning else fish, _OF_FISH)

    def _of_the_catch(self, name: str, by_length: bool, place: Place | None) -> Quantity:
        own = name.removeprefix(START)
        found = self.caught(own, ONE, by_length, place, of_start=own != name)
        found = found if isinstance(found, Output) else Total(found, _OF_CATCH)
        return found if own == name else InTheStart(found, self._equilibrium)

    @property
    def fecundity(self) -> Quantity:
        return self.read(self.file.fecundity or self.file.weight)

    def mean_in_step(self, factor: Quantity, by_length: bool, place: Place | None) -> Quantity:
        """The mean numbers over a step, times a factor for each fish at its middle."""
        return OverTheStep(product(Output("mean_numbers", place), self.per_fish(factor, by_length)))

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

    def gear(self, fleet: Fleet) -> Gear:
        """A fishing mortality that varies by length selects among the fish of one age too."""
        read, weight = self.read, fleet.weight or self.file.weight
        selectivity = read(fleet.selectivity)
        if fleet.fishing_mortality and "length" in (rate := read(fleet.fishing_mortality)).axes:
            selectivity = product(rate, selectivity)
        return Gear(
            selectivity,
            read(weight),
            fleet.retention and read(fleet.retention),
            read(fleet.discard_mortality) if fleet.discard_mortality else ONE,
            read(fleet.discard_weight or weight),
        )

    def when_fishing(self, fleet: Fleet, quantity: Quantity) -> Quantity:
        return During(quantity, 0.0 if fleet.timing == "start" else 0.5)

    def caught(
        self,
        name: str,
        factor: Quantity,
        by_length: bool,
        place: Place | None,
        *,
        weight: Quantity | None = None,
        of_start: bool = False,
    ) -> Quantity:
        """One of the outputs in `CAUGHT`, with a factor for each fish and any other `weight`."""
        (fate, weighed), killed = CAUGHT[name], Output(START * of_start + "catch", place)
        if weighed and weight is not None:
            factor, weighed = product(factor, weight), False
        fleets = self.file.fleets.values()
        found = [self.per_fish_killed(f, fate, weighed, factor, by_length) for f in fleets]
        if all(each is factor for each in found):
            return _times(killed, factor)
        branches = [
            Branch(Within([Selection("fleet", positions=(i,))], None), None, each)
            for i, each in enumerate(found)
        ]
        return product(killed, Cases(branches, factor.place))

    def per_fish_killed(
        self,
        fleet: Fleet,
        fate: Fate,
        weighed: bool,
        factor: Quantity = ONE,
        by_length: bool = False,
    ) -> Quantity:
        """As `per_fish`, among the fleet's fish of one fate, for each fish that it kills."""
        gear = self.gear(fleet)
        if (share := gear.share(fate)) is ZERO:
            return ZERO
        if weighed:
            factor = _times(factor, gear.weight if fate == "landed" else gear.discard_weight)
        factor, killed = _times(factor, share), gear.killed
        sized = by_length or "length" in factor.axes | killed.axes
        selectivity = gear.selectivity if sized and "length" in gear.selectivity.axes else ONE
        each = self.per_fish(_times(factor, selectivity), by_length)
        if (deadly := _times(selectivity, killed)) is not ONE:
            each = divide(each, Call("max", self.averaged(deadly), Number(1e-100)))
        return self.when_fishing(fleet, each) if "elapsed" in each.axes else each

    def at_spawning(self, quantity: Quantity) -> Quantity:
        file, time = self.file, self.read(self.file.spawning_time)
        fishing = None if (written := file.fishing_before_spawning) is None else self.read(written)
        if fishing or not (isinstance(time, Number) and time.value == 0):
            natural = self.averaged(self.read(file.natural_mortality))
            quantity = AtSpawningTime(quantity, time, fishing, natural)
        step = {"step": self.read(self.file.spawning_step)}
        return self.where_spawning(At(quantity, step, quantity.place))


def _times(first: Quantity, second: Quantity) -> Quantity:
    return first if second is ONE else second if first is ONE else product(first, second)
