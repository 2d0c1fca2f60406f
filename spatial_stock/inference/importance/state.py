"""The state of an importance sample on disk: NumPy arrays and JSON, and never a pickle."""

from __future__ import annotations

import hashlib
import json
import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.arrays.backend import map_arrays
from spatial_stock.faults import Place, refusal
from spatial_stock.inference.density.checks import uncompiled
from spatial_stock.inference.importance.pilot import Pilot, Round
from spatial_stock.inference.importance.student import Student
from spatial_stock.inference.importance.triangular import Conditional, Triangular
from spatial_stock.inference.importance.weights import Sums, WeightSummary
from spatial_stock.target import Target

FORMAT = 1
"""To be raised whenever the same seed would give other draws."""


class ImportanceState(NamedTuple):
    pilot: Pilot
    tally: WeightSummary


_RECORDS = {
    kind.__name__: kind
    for kind in (
        ImportanceState,
        Pilot,
        Round,
        WeightSummary,
        Sums,
        Student,
        Triangular,
        Conditional,
    )
}


def identify(target: Target, **options: object) -> dict[str, object]:
    """Everything that decides a run's result, under the names by which a difference is told."""
    digest = hashlib.sha256(repr((target.fingerprint, target.names)).encode())
    arrays = target.lower, target.upper, np.array(target.thresholds, float), target.data
    map_arrays(lambda array: digest.update(np.ascontiguousarray(array).tobytes()), arrays)
    if not target.fingerprint:
        digest.update(f"{uncompiled(target, target.start[:, None])[0]:.10g}".encode())
    return {"version": FORMAT, "model or data": digest.hexdigest(), **options}


def save(path: Path, run: dict[str, object], state: ImportanceState) -> None:
    """Replace the file in one step, so that a kill at any moment leaves a whole checkpoint."""
    arrays: dict[str, Any] = {}
    contents = json.dumps({"run": run, "state": _encoded(state, arrays)})
    partial = path.with_name(path.name + ".partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            np.savez(file, contents=np.frombuffer(contents.encode(), np.uint8), **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        message = f"the checkpoint cannot be written ({error.strerror}). Choose another folder."
        raise refusal(Place(str(path)), message) from None


def load(path: Path, run: dict[str, object]) -> ImportanceState | None:
    """The saved state of this run, or None if there is no file."""
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            contents = json.loads(arrays["contents"].tobytes())
            differences = [name for name in run if contents["run"].get(name) != run[name]]
            if not differences:
                return ImportanceState(*_decoded(contents["state"], arrays))
    except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile):
        message = "this is not a readable checkpoint. Delete it to start afresh."
        raise refusal(Place(str(path)), message) from None
    raise refusal(
        Place(str(path)),
        f"this checkpoint is of another run, which differs in: {', '.join(differences)}. "
        "Repeat that run's command to carry on, or delete the file to start afresh.",
    )


def _encoded(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        name = f"array_{len(arrays)}"
        arrays[name] = value
        return name
    if isinstance(value, tuple):
        parts = [_encoded(part, arrays) for part in value]
        return {type(value).__name__: parts} if hasattr(value, "_fields") else parts
    return value.item() if isinstance(value, np.generic) else value


def _decoded(value: Any, arrays: Any) -> Any:
    if isinstance(value, str):
        return arrays[value]
    if isinstance(value, list):
        return tuple(_decoded(part, arrays) for part in value)
    if isinstance(value, dict):
        ((kind, parts),) = value.items()
        return _RECORDS[kind](*_decoded(parts, arrays))
    return value
