"""The files of a result folder, carried inside its page so that they travel with it."""

import base64
import io
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from markupsafe import Markup

_LARGEST_PLAIN = 200_000
"""Bytes. A larger table is zipped."""
_ROOM = 7_000_000
"""Letters of the page for them all. The largest tables, beyond that, are linked to instead."""


class Download(NamedTuple):
    anchor: str
    path: str
    """Within the result folder."""
    name: str
    address: Markup
    kind: str
    size: str


def downloads_of(folder: Path, files: Iterable[Path]) -> dict[str, Download]:
    """By path within the folder, in the order given."""
    paths = {file.relative_to(folder).as_posix(): file for file in files if file.is_file()}
    found, room = dict[str, Download](), _ROOM
    for path in sorted(paths, key=lambda path: paths[path].stat().st_size):
        name, size = path.replace("/", "-"), paths[path].stat().st_size
        address, kind = quote(path), "CSV, in the result folder"
        if size < 10 * room:
            own = _embedded(name, paths[path].read_bytes())
            if len(own[1]) <= room:
                (name, address, kind), room = own, room - len(own[1])
        words = f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{max(size / 1e3, 1):.0f} kB"
        found[path] = Download(f"file-{len(found)}", path, name, Markup(address), kind, words)
    return {path: found[path] for path in paths}


def _embedded(name: str, content: bytes) -> tuple[str, str, str]:
    if len(content) <= _LARGEST_PLAIN:
        return name, "data:text/csv," + quote(content, safe=",;:/+=()[]"), "CSV"
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        entry = zipfile.ZipInfo(name)  # With no date, so that the same result gives the same page.
        entry.external_attr = 0o644 << 16
        archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    address = "data:application/zip;base64," + base64.b64encode(packed.getvalue()).decode()
    return f"{name}.zip", address, "zipped CSV"
