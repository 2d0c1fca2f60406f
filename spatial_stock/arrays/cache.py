"""Where compiled code is kept between runs."""

from __future__ import annotations

import hashlib
import os
import platform
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

VARIABLE = "SPATIAL_STOCK_CACHE"
MOST_BYTES = 500_000_000
_CHECKED = "checked.txt"
"""Lists the entries that have been found whole, so that each is read through only once."""
_ZSTANDARD = b"\x28\xb5\x2f\xfd"


def cache_folder() -> Path | None:
    """A folder for this kind of processor; None if the cache is `off` or cannot be written."""
    chosen = os.environ.get(VARIABLE)
    if chosen == "off":
        return None
    try:
        usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        root = Path(chosen) if chosen else Path(usual or Path.home() / ".cache", "spatial-stock")
        folder = root / f"compiled-{_processor()}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _prune(folder)
        _drop_damaged(folder)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _processor() -> str:
    """Machines that share a home folder may not share their vector instructions."""
    facts = [platform.machine()]
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        facts += [line for line in lines if line.startswith(("flags", "Features"))][:1]
    except OSError:
        facts.append(platform.node())
    return hashlib.blake2b(" ".join(facts).encode(), digest_size=6).hexdigest()


def _files(folder: Path, pattern: str) -> dict[Path, os.stat_result]:
    found = {}
    for file in folder.glob(pattern):
        with suppress(FileNotFoundError):  # Another run may be tidying up too.
            found[file] = file.stat()
    return found


def _prune(folder: Path) -> None:
    total = 0
    for file, status in sorted(_files(folder, "*").items(), key=lambda each: -each[1].st_mtime):
        total += status.st_size
        if total > MOST_BYTES:
            file.unlink(missing_ok=True)


def _drop_damaged(folder: Path) -> None:
    """JAX writes an entry in place, so a kill or a full disk cuts it short, and never again."""
    checked, whole = set(), set()
    with suppress(OSError, ValueError):
        checked = set((folder / _CHECKED).read_text(encoding="utf-8").splitlines())
    for file, status in _files(folder, "*-cache").items():
        entry = f"{file.name} {status.st_size} {status.st_mtime_ns}"
        with suppress(OSError):
            if entry in checked or _is_whole(file.read_bytes()):
                whole.add(entry)
            else:
                file.unlink()
    if whole != checked:
        with suppress(OSError):
            (folder / _CHECKED).write_text("\n".join(whole), encoding="utf-8")


def _is_whole(entry: bytes) -> bool:
    """JAX compresses with Zstandard where that is installed, and otherwise with zlib."""
    decompress = _zstandard() if entry.startswith(_ZSTANDARD) else zlib.decompress
    try:
        return decompress is None or bool(decompress(entry))
    except Exception:  # Each library has an error of its own.
        return False


def _zstandard() -> Callable[[bytes], bytes] | None:
    for name in ("compression.zstd", "zstandard"):
        with suppress(ImportError):
            return import_module(name).decompress
    return None
