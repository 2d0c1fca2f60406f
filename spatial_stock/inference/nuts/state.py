"""Chains on disk, as plain arrays. Their settings are not saved: they follow from the rows."""

from __future__ import annotations

import hashlib
import os
import zipfile
from pathlib import Path

import numpy as np

from spatial_stock.faults import Place, refusal
from spatial_stock.inference.importance.state import identify
from spatial_stock.inference.nuts.metric import Metric
from spatial_stock.target import Target

FORMAT = 1


def signature_of(target: Target, *settings: int) -> str:
    """Equal for runs that would make the same chains."""
    parts = (FORMAT, identify(target), *map(int, settings))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def save(path: Path, signature: str, metric: Metric, chains: list[np.ndarray], spent: int) -> None:
    """Write atomically. `spent` counts the gradients used before the first iteration."""
    partial = path.with_name(f"{path.name}.partial")
    rows = {f"chain_{index}": chain for index, chain in enumerate(chains)}
    arrays: dict = {"signature": signature, "spent": spent, **metric._asdict(), **rows}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            np.savez(file, **arrays)
        os.replace(partial, path)
    except OSError as error:
        raise refusal(
            Place(str(path)),
            f"The checkpoint cannot be written ({error.strerror}). Choose another place for it.",
        ) from None


def load(path: Path, signature: str, chains: int) -> tuple[Metric, list[np.ndarray], int]:
    try:
        with path.open("rb") as file:
            saved = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
        if str(saved["signature"]) == signature:
            metric = Metric(*(saved[name] for name in Metric._fields))
            return metric, [saved[f"chain_{i}"] for i in range(chains)], int(saved["spent"])
        problem = "is from a run with another model, other data, another seed or other settings"
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        problem = "is damaged, or is no checkpoint of chains"
    raise refusal(Place(str(path)), f"This checkpoint {problem}. Delete it to start again.")
