"""Where a command's result will go, settled before the work starts, and the state kept meanwhile.

While a command runs, `OUT.unfinished` stands beside `OUT`. It proves that the place can be written,
and holds the lock that keeps other runs out, and the checkpoints from which `--resume` carries on.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Self, TypeVar

from spatial_stock.faults import Fault, InputError, Place, refusal
from spatial_stock.results.folder import (
    OccupiedError,
    drop_half_written,
    flush,
    real_path,
    require_free,
    writing_to,
)
from spatial_stock.results.lock import Lock
from spatial_stock.results.result import Result
from spatial_stock.tables.writer import safe_name

RESULTS = Path("results")
_PREFIX, _LOCK, _OPTIONS = "checkpoint-", "in-progress.lock", "sampled-with.txt"

AnyResult = TypeVar("AnyResult", bound=Result)

_entered: set["Destination"] = set()


class _Proposed(type(Path())):  # type: ignore[misc]
    """A name that the user did not choose. If another run takes it first, the next will do."""


class Destination:
    """A context manager around a command's work. With no `out`, nothing is written.

    `options` are those of the command line on which the checkpoints depend.
    """

    def __init__(
        self,
        out: Path | str | None,
        *,
        force: bool,
        resume: bool = False,
        options: Iterable[str] = (),
    ) -> None:
        if resume and out is None:
            raise refusal(None, "To resume, give the same `out` as the run that was stopped.")
        self.out = None if out is None else Path(out)
        self._proposed = isinstance(out, _Proposed)
        self.force, self.resume = force, resume
        self.replaces = force and not self._proposed
        """Whether an earlier result gives way."""
        self._options = " ".join(options)
        self._state: Path | None = None
        self._made_parents: list[Path] = []

    def __enter__(self) -> Self:
        if self.out is not None:
            for out in _numbered(self.out):
                try:
                    self.out = out
                    self._reserve(out)
                    break
                except BaseException as error:
                    self.__exit__()
                    if not (self._proposed and isinstance(error, OccupiedError)):
                        raise
        return self

    def __exit__(self, *_: object) -> None:
        state, self._state = self._state, None
        if state is None:
            return
        _entered.discard(self)
        with suppress(OSError):
            if not _checkpoints_in(state):
                (state / _OPTIONS).unlink()
        self._lock.release()
        with suppress(OSError):  # A folder that holds a checkpoint or a result stays.
            for folder in (state, *self._made_parents):
                folder.rmdir()

    def checkpoints(self, position: int) -> Path | None:
        """The start of the file names for the hypothesis at this position."""
        return None if self._state is None else self._state / f"{_PREFIX}{position + 1}"

    def keep(self, result: AnyResult) -> AnyResult:
        """Save the result. If its place was taken during the run, save it beside that."""
        if self.out is None or self._state is None:
            return result
        checkpoints = _checkpoints_in(self._state)
        try:
            try:
                folder = result.save(self.out, force=self.replaces)
            except OccupiedError:
                folder = result.save(next(name for name in _numbered(self.out) if not _taken(name)))
        except InputError as error:
            way_on = "the draws are kept here. Run the same command with --resume to save them."
            kept = [Fault(Place(f"{self.out}.unfinished"), way_on)] if checkpoints else []
            raise InputError(*error.faults, *kept) from None
        if checkpoints:
            flush(folder)
        for file in checkpoints:
            with suppress(OSError):
                file.unlink()
        return result

    def _reserve(self, out: Path) -> None:
        require_free(out, force=self.replaces)
        state, place = unfinished(out), Place(f"{out}.unfinished")
        with writing_to(out):
            if any(
                not file.name.startswith((_PREFIX, _LOCK, _OPTIONS)) for file in state.glob("*")
            ):
                raise refusal(place, "this name is needed for checkpoints. Choose another --out.")
            self._made_parents = [parent for parent in state.parents if not parent.exists()]
            self._lock = Lock(state / _LOCK)
            if not self._lock.acquire():
                way_out = "Wait for it to end, or choose another --out."
                message = f"another run is in progress, and will write here. {way_out}"
                raise OccupiedError(Fault(Place(str(out)), message))
            self._state = state
            _entered.add(self)
            drop_half_written(out)
            if (saved := _checkpoints_in(state)) and self.resume:
                return self._require_same_options(state / _OPTIONS)
            if saved and not self.force:
                way_out = "Add --resume to carry on with it, or --force to start again."
                raise refusal(place, f"a run was stopped before it finished. {way_out}")
            for file in saved:
                file.unlink()
            (state / _OPTIONS).write_text(self._options, encoding="utf-8")

    def _require_same_options(self, record: Path) -> None:
        """A sampler checks its own checkpoint, but not what an earlier sampler passed on to it."""
        earlier = record.read_text(encoding="utf-8", errors="replace") if record.exists() else ""
        if earlier and (differences := differing_options(earlier, self._options)):
            raise refusal(
                Place(f"{self.out}.unfinished"),
                f"this checkpoint is of another run, which differs in: {', '.join(differences)}. "
                f"To carry on, give {earlier}. To start afresh, give --force in place of --resume.",
            )


def differing_options(first: str, second: str) -> list[str]:
    """The names of the options in which two command lines differ."""
    ours, theirs = (
        dict(re.findall(r"(?<!\S)--(\S+)( [^-\s]\S*)?", each)) for each in (first, second)
    )
    return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]


def let_go() -> None:
    """Leave every destination, for a process that is about to end without unwinding."""
    for destination in list(_entered):
        destination.__exit__()


def unfinished(out: Path) -> Path:
    folder = real_path(out)
    return folder.parent / f"{folder.name}.unfinished"


def can_resume(out: Path) -> bool:
    return bool(_checkpoints_in(unfinished(out)))


def _checkpoints_in(state: Path) -> list[Path]:
    return list(state.glob(f"{_PREFIX}*"))


def default_folder(command: str, hypotheses: Iterable[str], *, resume: bool = False) -> Path:
    """A new name under `results/`; or, to resume, the last one that was left unfinished."""
    stems = [Path(given).name.removesuffix(".yaml").removesuffix(".yml") for given in hypotheses]
    base = RESULTS / safe_name("-".join([command, *stems]))
    with writing_to(base):
        taken = list(takewhile(_taken, _numbered(base)))
        stopped = [name for name in taken if resume and can_resume(name) and not name.exists()]
        free = next(name for name in _numbered(base) if not _taken(name))
    return stopped[-1] if stopped else _Proposed(free)


def _numbered(base: Path) -> Iterator[Path]:
    yield base
    yield from (base.with_name(f"{base.name}-{number}") for number in count(2))


def _taken(folder: Path) -> bool:
    return folder.exists() or unfinished(folder).exists()
