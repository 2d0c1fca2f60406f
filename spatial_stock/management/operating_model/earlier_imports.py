"""Lowestoft files as the first release imported them, with survival to spawning in `maturity`."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from spatial_stock.faults import InputError, Place
from spatial_stock.hypothesis.files.located import located
from spatial_stock.model.model import Model

_MATURITY = re.compile(
    r"(?P<maturity>\S+) \* exp\(-(?:(?P<spawning_time>\S+) \* natural_mortality\.csv - )?"
    r"(?P<fishing_before_spawning>\S+) \* exp\(log_fishing_mortality\) \* fishery_selectivity\)"
)


def with_spawning_time(model: Model, fixed: Mapping[str, Any] | None, draws: np.ndarray) -> Model:
    """The model that the importer now writes, if that has the very same history; else as it is."""
    hypothesis = model.hypothesis
    written = hypothesis.file.maturity
    if not (match := _MATURITY.fullmatch(" ".join(str(written.value).split()))):
        return model
    changes = located(match.groupdict("0"), written.place or Place(hypothesis.name))
    try:
        other = Model(hypothesis.changed(hypothesis.name, changes), fixed=fixed)
    except InputError:
        return model
    old, new = (each.derived(draws[:, :3])["spawning_biomass"].array for each in (model, other))
    return other if np.allclose(old, new, rtol=1e-9, atol=0) else model
