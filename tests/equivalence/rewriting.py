"""A rewriting keeps a model's meaning. Several are tried on a model at once, which saves time."""

import random
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass

from tests.equivalence.figures import Figures, Reading, differences, figures_of
from tests.equivalence.fisheries import TRAITS, Fishery, drawn
from tests.equivalence.writing import Written, written


@dataclass(frozen=True, eq=False)
class Rewriting:
    change: Callable
    of_fishery: bool
    """Whether it changes the numbers before they are written, or the file afterwards."""
    touches: frozenset[str]
    """Two that touch the same thing are not tried together."""
    needs: dict[str, tuple]
    """The choices of each trait that it suits."""
    apart: tuple[str, ...]
    """The figures that it need not keep. The rewriting's docstring says why."""

    @property
    def name(self) -> str:
        return self.change.__name__

    def joins(self, others: Sequence["Rewriting"]) -> bool:
        return all(self.apart == each.apart and not self.touches & each.touches for each in others)


def _marking(of_fishery: bool):
    def mark(touches: str, *, apart=(), **needs):
        assert needs.keys() <= TRAITS.keys()
        return lambda change: Rewriting(
            change, of_fishery, frozenset(touches.split()), needs, apart
        )

    return mark


of_fishery, of_file = _marking(True), _marking(False)


@dataclass(frozen=True)
class Trial:
    """One random fishery, and the bundles of rewritings to try on it."""

    seed: int
    traits: dict
    bundles: list[list[Rewriting]]

    def faults(self) -> list[str]:
        """How its figures change. The blame goes to one rewriting of a bundle, if it can."""
        fishery, found = drawn(self.seed, self.traits), []
        original = figures_of(written(fishery), Reading())
        for bundle in self.bundles:
            together = _changes(fishery, original, bundle)
            singly = bundle if together and len(bundle) > 1 else []
            alone = [text for each in singly for text in _changes(fishery, original, [each])]
            found += alone or together
        return found


def trials(rewritings: Sequence[Rewriting], seed: int, **allowed) -> Iterator[Trial]:
    """Each rewriting once, on few fisheries. `allowed` narrows the choices of some traits."""
    chance = random.Random(seed)
    left = chance.sample(list(rewritings), len(rewritings))
    while left:
        choices, bundles, later = TRAITS | allowed, list[list[Rewriting]](), []
        for each in left:
            suiting = {
                t: [c for c in own if c in each.needs.get(t, own)] for t, own in choices.items()
            }
            if not all(suiting.values()):
                later.append(each)
                continue
            choices = suiting
            if bundle := next(filter(each.joins, bundles), None):
                bundle.append(each)
            else:
                bundles.append([each])
        assert bundles, f"no fishery suits {later[0].name}"
        traits, left = {trait: chance.choice(own) for trait, own in choices.items()}, later
        yield Trial(chance.randrange(10**6), traits, bundles)


def rewritten(fishery: Fishery, together: Sequence[Rewriting]) -> tuple[Written, Reading]:
    fishery, reading = deepcopy(fishery), Reading()
    for each in (each for each in together if each.of_fishery):
        each.change(fishery, reading)
    model = written(fishery)
    for each in (each for each in together if not each.of_fishery):
        each.change(model, reading)
    return model, reading


def _changes(fishery: Fishery, original: Figures, together: Sequence[Rewriting]) -> list[str]:
    model, reading = rewritten(fishery, together)
    gone = [part for part, old in reading.parts.items() if old is None]
    kept = {
        name: own[~own.index.isin(gone, "part")] if "part" in own.index.names else own
        for name, own in original.items()
        if not name.startswith(together[0].apart)
    }
    names = " + ".join(each.name for each in together)
    return [f"{names}: {text}" for text in differences(kept, figures_of(model, reading))]
