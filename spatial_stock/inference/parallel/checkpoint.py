"""The state of a sampler on disk: NumPy arrays and JSON, and never a pickle."""

import hashlib
import json
import os
import time
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from spatial_stock.arrays.backend import map_arrays
from spatial_stock.faults import Place, refusal
from spatial_stock.target import Target

FORMAT = 4
"""To be raised whenever the same seed would give other draws, or a record changes."""
SAVE_SECONDS = 2.0


class Checkpoint:
    """A state is made of arrays, numbers, tuples and the named tuples in `records`.

    The target and the `options` are all that decides a run's result. With no path nothing is kept.
    """

    def __init__(
        self, path: Path | None, target: Target, records: Iterable[type], **options: object
    ) -> None:
        self._path, self._records = path, {kind.__name__: kind for kind in records}
        self._run = {"version": FORMAT, "model or data": path and _digest(target), **options}
        self._saved, self._due = None, -np.inf

    def load(self) -> Any:
        """The saved state of this run, or None if there is no file."""
        if (path := self._path) is None or not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                contents = json.loads(arrays["contents"].tobytes())
                differences = [k for k, v in self._run.items() if contents["run"].get(k) != v]
                if not differences:
                    self._saved = self._decoded(contents["state"], arrays)
                    return self._saved
        except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile):
            message = "this is not a readable checkpoint. Delete it to start afresh."
            raise refusal(Place(str(path)), message) from None
        raise refusal(
            Place(str(path)),
            f"this checkpoint is of another run, which differs in: {', '.join(differences)}. "
            "Repeat that run's command to carry on, or delete the file to start afresh.",
        )

    def save_if_due(self, state: Any) -> None:
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: Any) -> None:
        """Replace the file in one step, so that a kill at any moment leaves a whole checkpoint."""
        if (path := self._path) is None or state is self._saved:
            return
        began, partial = time.monotonic(), path.with_name(path.name + ".partial")
        arrays: dict[str, Any] = {}
        contents = json.dumps({"run": self._run, "state": _encoded(state, arrays)})
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, contents=np.frombuffer(contents.encode(), np.uint8), **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            way_out = "Make room and add --resume, or choose another folder."
            message = f"the checkpoint cannot be written ({error.strerror}). {way_out}"
            raise refusal(Place(str(path)), message) from None
        # A large state is saved less often, so that saving takes a small share of the run.
        self._saved, now = state, time.monotonic()
        self._due = now + SAVE_SECONDS * max(1, 20 * (now - began))

    def _decoded(self, value: Any, arrays: Any) -> Any:
        if isinstance(value, str):
            return arrays[value]
        if isinstance(value, list):
            return tuple(self._decoded(part, arrays) for part in value)
        if isinstance(value, dict):
            ((kind, parts),) = value.items()
            return self._records[kind](*self._decoded(parts, arrays))
        return value


def _encoded(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        name = f"array_{len(arrays)}"
        arrays[name] = value
        return name
    if isinstance(value, tuple):
        parts = [_encoded(part, arrays) for part in value]
        return {type(value).__name__: parts} if hasattr(value, "_fields") else parts
    return value.item() if isinstance(value, np.generic) else value


def _digest(target: Target) -> str:
    digest = hashlib.sha256(repr((target.fingerprint, target.names)).encode())
    arrays = target.lower, target.upper, np.array(target.thresholds, float), target.data
    map_arrays(lambda array: digest.update(np.ascontiguousarray(array).tobytes()), arrays)
    if not target.fingerprint:
        with np.errstate(all="ignore"):
            at_start = target.log_density(target.start[:, None], target.data)[0]
        digest.update(f"{at_start:.10g}".encode())
    return digest.hexdigest()
