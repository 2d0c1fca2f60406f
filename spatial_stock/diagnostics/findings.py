"""What a diagnostic is given, what it hands back, and the level at which it speaks up."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.diagnostics.peels import Peel
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.fitting.refitting import FAILURES
from spatial_stock.observations.observation import LikelihoodComponent

LEVEL = 0.01
"""The most that one diagnostic may fire, over all its tests, when the model is right."""
QUIET, CONCERN, NOT_RUN = "quiet", "concern", "not run"
MOST_NAMED = 4


class Finding(NamedTuple):
    status: str
    text: str
    tables: Mapping[str, pd.DataFrame] = {}
    failed_checks: tuple[str, ...] = ()
    """Refits that went wrong."""

    def noting(self, *sentences: str) -> "Finding":
        return self._replace(text=" ".join([self.text, *filter(None, sentences)]))


class Options(NamedTuple):
    """The draws and the peels are made only if a diagnostic asks for them, and then once."""

    draws: Callable[[], np.ndarray]
    """From the posterior, as `[parameter, draw]`."""
    peels: Callable[[], tuple[list[Peel], list[str]]]
    jitters: int
    profiled: Sequence[int]
    """Places in the vector of parameters."""


class Diagnostic(NamedTuple):
    name: str
    meaning: str
    """What follows if it fires, as a clause."""
    run: Callable[[FittedModel, Options], Finding]

    def attempt(self, fitted: FittedModel, options: Options) -> Finding:
        """One that fails does not stop the others."""
        try:
            return self.run(fitted, options)
        except FAILURES as error:
            complaint = f"The diagnostic `{self.name}` failed: {error}"
            return Finding(NOT_RUN, "It failed.", {}, (complaint,))


def judged(concerns: Iterable[str], otherwise: str, **tables: pd.DataFrame) -> Finding:
    """`concerns` are clauses, with the gravest first."""
    found = list(dict.fromkeys(concerns))
    if not found:
        return Finding(QUIET, otherwise, tables)
    more = [f"and {len(found) - MOST_NAMED} more"] * (len(found) > MOST_NAMED)
    return Finding(CONCERN, "; ".join([*found[:MOST_NAMED], *more]) + ".", tables)


def left_out(components: Iterable[LikelihoodComponent], reason: str) -> str:
    """A sentence that names what a diagnostic does not examine, or nothing."""
    names = dict.fromkeys(f"{each.observation} ({each.name})" for each in components)
    return f"Left out, {reason}: {', '.join(names)}." if names else ""


def weightless(components: Iterable[LikelihoodComponent]) -> str:
    names = dict.fromkeys(each.observation for each in components if not each.counted.all())
    return f"Rows of weight 0 are left out, in {', '.join(names)}." if names else ""


def flagged(p_values: Any) -> np.ndarray:
    """By Bonferroni's rule, among those that could be worked out."""
    p_values = np.asarray(p_values, float)
    return p_values < LEVEL / max(np.isfinite(p_values).sum(), 1)
