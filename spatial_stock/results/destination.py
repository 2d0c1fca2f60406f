"""Where a command's result will go, settled before the work starts, and the state kept meanwhile.

While a command runs, `OUT.unfinished` stands beside `OUT`. It reserves the name, proves that the
place can be written, and holds the checkpoints from which `--resume` carries on.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Self, TypeVar

from spatial_stock.faults import InputError, Place, refusal
from spatial_stock.results.folder import real_path, require_free, writing_to
from spatial_stock.results.result import Result
from spatial_stock.tables.writer import safe_name

RESULTS = Path("results")
_PREFIX = "checkpoint-"

AnyResult = TypeVar("AnyResult", bound=Result)


class Destination:
    """A context manager around a command's work. With no `out`, nothing is written."""

    def __init__(self, out: Path | str | None, *, force: bool, resume: bool = False) -> None:
        if resume and out is None:
            raise refusal(None, "To resume, give the same `out` as the run that was stopped.")
        self.out = None if out is None else Path(out)
        self.force, self.resume = force, resume
        self._state: Path | None = None
        self._made_parents: list[Path] = []

    def __enter__(self) -> Self:
        if self.out is not None:
            require_free(self.out, force=self.force)
            self._state = state = unfinished(self.out)
            with writing_to(self.out):
                self._made_parents = [parent for parent in state.parents if not parent.exists()]
                state.mkdir(parents=True, exist_ok=True)
                self._settle_earlier_run(state)
        return self

    def __exit__(self, *_: object) -> None:
        if self._state is not None:
            with suppress(OSError):  # A folder that holds a checkpoint or a result stays.
                for folder in (self._state, *self._made_parents):
                    folder.rmdir()

    def checkpoints(self, position: int) -> Path | None:
        """The start of the file names for the hypothesis at this position."""
        return None if self._state is None else self._state / f"{_PREFIX}{position + 1}"

    def keep(self, result: AnyResult) -> AnyResult:
        """Save the result. If its place was taken during the run, save it beside that."""
        if self.out is not None and self._state is not None:
            try:
                require_free(self.out, force=self.force)
            except InputError:
                result.save(next(name for name in _numbered(self.out) if not _taken(name)))
            else:
                result.save(self.out, force=self.force)
            shutil.rmtree(self._state, ignore_errors=True)
        return result

    def _settle_earlier_run(self, state: Path) -> None:
        saved, place = list(state.iterdir()), Place(f"{self.out}.unfinished")
        if not all(file.name.startswith(_PREFIX) for file in saved):
            raise refusal(place, "this name is needed for checkpoints. Choose another --out.")
        if self.resume or not saved:
            return
        if not self.force:
            way_out = "Add --resume to carry on with it, or --force to start again."
            raise refusal(place, f"a run was stopped before it finished. {way_out}")
        for file in saved:
            file.unlink()


def unfinished(out: Path) -> Path:
    folder = real_path(out)
    return folder.parent / f"{folder.name}.unfinished"


def can_resume(out: Path) -> bool:
    return any(unfinished(out).glob(f"{_PREFIX}*"))


def default_folder(command: str, hypotheses: Iterable[str], *, resume: bool = False) -> Path:
    """A new name under `results/`; or, to resume, the last one that was left unfinished."""
    stems = [Path(given).name.removesuffix(".yaml").removesuffix(".yml") for given in hypotheses]
    base = RESULTS / safe_name("-".join([command, *stems]))
    with writing_to(base):
        taken = list(takewhile(_taken, _numbered(base)))
        stopped = [name for name in taken if resume and can_resume(name) and not name.exists()]
        return stopped[-1] if stopped else next(n for n in _numbered(base) if not _taken(n))


def _numbered(base: Path) -> Iterator[Path]:
    yield base
    yield from (base.with_name(f"{base.name}-{number}") for number in count(2))


def _taken(folder: Path) -> bool:
    return folder.exists() or unfinished(folder).exists()
