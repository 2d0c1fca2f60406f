"""A result folder appears whole or not at all, and replaces nothing but another result."""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spatial_stock.faults import Fault, InputError, Place, refusal
from spatial_stock.results.summary import read_summary

_FULL = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class OccupiedError(InputError):
    """The place for a result is taken, though one beside it may be free."""


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the file system's objections into a message."""
    try:
        yield
    except OSError as error:
        way_out = "Make room, or choose" if error.errno in _FULL else "Choose"
        message = f"this cannot be written ({error.strerror or error}). {way_out} another folder."
        raise refusal(Place(str(folder)), message) from None


def real_path(folder: Path) -> Path:
    return Path(os.path.realpath(folder))


def require_free(folder: Path, *, force: bool) -> None:
    """Refuse a place unless it is new, empty, or with `force` an earlier result."""
    with writing_to(folder):
        objection = _objection(real_path(folder), force)
    if objection:
        raise OccupiedError(Fault(Place(str(folder)), objection))


def _objection(folder: Path, force: bool) -> str | None:
    if not folder.exists():
        return None
    if not folder.is_dir():
        return "this is a file, and a result is a folder. Choose another name."
    if Path.cwd().is_relative_to(folder) or os.path.ismount(folder):
        return "this folder is in use, so a result cannot take its place. Name a new one inside it."
    if not any(folder.iterdir()):
        return None
    if read_summary(folder) is None:
        return (
            "this folder holds files that are not a result, and even --force leaves those alone. "
            "Choose a new or empty folder."
        )
    return None if force else "a result is already here. Choose another folder, or add --force."


def write_folder(folder: Path, fill: Callable[[Path], None], *, force: bool) -> None:
    """Fill a hidden folder beside `folder`, then give it that name."""
    require_free(folder, force=force)
    final = real_path(folder)
    staging = final.with_name(_staging_prefix(final) + secrets.token_hex(6))
    with writing_to(folder):
        staging.mkdir(parents=True)
        try:
            fill(staging)
            require_free(folder, force=force)
            _swap(staging, final)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def drop_half_written(folder: Path) -> None:
    """Remove what a run that was killed had begun to write for this folder."""
    final = real_path(folder)
    for staging in final.parent.glob(f"{_staging_prefix(final)}*"):
        shutil.rmtree(staging, ignore_errors=True)


def flush(folder: Path) -> None:
    """Put the files on the disk itself, where a power cut leaves them whole."""
    for file in folder.rglob("*"):
        with suppress(OSError), file.open("r+b") as opened:  # Folders cannot be opened.
            os.fsync(opened.fileno())


def _staging_prefix(final: Path) -> str:
    return f".writing-{hashlib.blake2b(os.fsencode(final.name), digest_size=4).hexdigest()}"


def _swap(new: Path, final: Path) -> None:
    old = final.with_name(f".replaced-{secrets.token_hex(6)}")
    try:
        if final.exists():
            _set_aside(final, old)
        new.rename(final)
    except BaseException:
        if old.exists() and not final.exists():
            old.rename(final)
        raise
    shutil.rmtree(old, ignore_errors=True)


def _set_aside(final: Path, old: Path) -> None:
    try:
        final.rename(old)
    except PermissionError:  # Windows moves no folder in which a program has a file open.
        message = "this cannot be replaced. Close any program that has one of its files open."
        raise OccupiedError(Fault(Place(str(final)), message)) from None
