"""`posterior.nc` as it was read, decoded only when its groups are asked for.

Decoding and encoding take seconds. Advice needs only the parameters, and keeps the file as it is.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.faults import InputError, Place, refusal

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr


@contextmanager
def refusing_damage(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        message = f"this result is damaged ({error}). Run its command again."
        raise refusal(Place(str(folder)), message) from None


class StoredDraws:
    """It holds the file's bytes, so the folder may be moved or replaced meanwhile."""

    def __init__(self, path: Path) -> None:
        import h5py

        self.folder, self.image = path.parent, path.read_bytes()
        with h5py.File(io.BytesIO(self.image)) as file:
            try:
                file.visititems(lambda *_: None)  # So that damage to any group shows now.
            except RuntimeError as error:
                raise OSError(error) from None
            self.parameters: dict[str, np.ndarray] = {
                name: cells[...] for name, cells in file["posterior"].items()
            }
            """The variables and coordinates of the group `posterior`."""

    def variable(self, group: str, name: str) -> np.ndarray:
        import h5py

        with refusing_damage(self.folder), h5py.File(io.BytesIO(self.image)) as file:
            return file[group][name][...]

    def decoded(self) -> xr.DataTree:
        import xarray as xr

        image = io.BytesIO(self.image)
        with refusing_damage(self.folder), xr.open_datatree(image, engine="h5netcdf") as draws:
            return draws.load()


class DecodedOnUse:
    """A field that may be given `StoredDraws`, and always gives a tree."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __set__(self, owner: object, draws: xr.DataTree | StoredDraws) -> None:
        vars(owner)[self._name] = draws

    def __get__(self, owner: object, _: type | None = None) -> Any:
        if owner is None:
            raise AttributeError(self._name)  # So the field has no default.
        if isinstance(draws := vars(owner)[self._name], StoredDraws):
            draws = vars(owner)[self._name] = draws.decoded()
        return draws
