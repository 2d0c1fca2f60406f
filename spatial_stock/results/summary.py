"""`summary.json`: strict JSON, with the fields that every result shares."""

import json
import math
import os
import re
import shlex
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from spatial_stock.version import __version__

FORMAT = 1
SOFTWARE = "spatial-stock"
SUMMARY = "summary.json"
SIMULATED = "simulated data"
_WINDOWS = os.name == "nt"

Summary = dict[str, Any]


def summary_of(
    command: str,
    fields: Mapping[str, Any],
    *,
    simulated: bool = False,
    seed: int | None = None,
    repeat: Iterable[object] = (),
    warnings: Iterable[str] = (),
    failed_checks: Iterable[str] = (),
) -> Summary:
    """`repeat` holds the arguments with which the command runs again inside its result folder, as
    `shlex` reads them."""
    failed = list(failed_checks)
    return plain(
        {
            **({"notice": SIMULATED} if simulated else {}),
            "format": FORMAT,
            "software": SOFTWARE,
            "version": __version__,
            "command": command,
            "seed": seed,
            "repeat": command_line(command, *shlex.split(" ".join(map(str, repeat)))),
            "simulated": simulated,
            **fields,
            "failed_checks": failed,
            "warnings": list(dict.fromkeys([*failed, *warnings])),
        }
    )


def command_line(*words: str) -> str:
    """Quoted so that POSIX shells, cmd.exe and PowerShell read it alike, wherever that can be."""
    return " ".join([SOFTWARE, *map(_quoted, words)])


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if not re.search(r'[$`\\!"]', word):
        return f'"{word}"'
    # The space makes it use quotes, inside which cmd.exe leaves & and | alone.
    return '"' + subprocess.list2cmdline([f" {word}"])[2:] if _WINDOWS else shlex.quote(word)


def plain(value: Any) -> Any:
    """What JSON can hold. A number that is not finite becomes None."""
    if hasattr(value, "items"):
        return {str(key): plain(part) for key, part in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def as_json(value: Any) -> str:
    return json.dumps(plain(value), indent=1, allow_nan=False) + "\n"


def read_summary(folder: Path) -> Summary | None:
    """The summary of a result of this program; None for any other folder."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return summary if isinstance(summary, dict) and summary.get("software") == SOFTWARE else None
