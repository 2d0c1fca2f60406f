"""Where compiled code is kept between runs."""

from __future__ import annotations

import hashlib
import os
import platform
from pathlib import Path

VARIABLE = "SPATIAL_STOCK_CACHE"
MOST_BYTES = 500_000_000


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


def _prune(folder: Path) -> None:
    files = sorted(((file.stat(), file) for file in folder.iterdir()), key=lambda f: -f[0].st_mtime)
    total = 0
    for status, file in files:
        total += status.st_size
        if total > MOST_BYTES:
            file.unlink(missing_ok=True)
