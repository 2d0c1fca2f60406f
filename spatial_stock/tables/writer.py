"""Tables and file names that are safe to hand to a spreadsheet and to any file system."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from spatial_stock.tables.text import guard, unguard

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_NAME_BYTES = 100
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write the columns, without the index, and with every digit that a float needs.

    Text that a spreadsheet would take for a formula gets an apostrophe before it. A file that is
    not plain ASCII gets the byte-order mark without which Excel misreads UTF-8.
    """
    safe = frame.copy(deep=False)
    texts = [str(header) for header in frame.columns]
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "biufcmM":
            continue
        column = frame.iloc[:, position].astype(object)
        labels = [label for label in column.unique() if isinstance(label, str)]
        texts += labels
        if any(guard(label) != label for label in labels):
            safe.isetitem(position, column.map(lambda c: guard(c) if isinstance(c, str) else c))
    safe.to_csv(
        path,
        index=False,
        header=[guard(str(header)) for header in frame.columns],
        encoding="utf-8" if all(map(str.isascii, texts)) else "utf-8-sig",
        # The csv module quotes a cell for a CR only if its line end has one.
        lineterminator="\r\n" if any("\r" in text for text in texts) else "\n",
    )


def read_csv(path: Path | str, labels: Iterable[str] = ()) -> pd.DataFrame:
    """Read back what `write_csv` wrote. The columns in `labels` stay text, even `NA` or `01`."""
    import pandas as pd

    as_text = {guard(label) for label in labels}
    headers = pd.read_csv(path, encoding="utf-8-sig", nrows=0).columns
    others = [header for header in headers if header not in as_text]
    read = partial(
        pd.read_csv,
        path,
        encoding="utf-8-sig",
        keep_default_na=False,
        na_values={header: [""] for header in others},
        low_memory=False,
    )
    frame, texts = read(dtype=dict.fromkeys(as_text, str)), read(dtype=object)
    for header, dtype in frame.dtypes.items():
        if dtype.kind == "O":
            frame[header] = frame[header].map(lambda c: unguard(c) if isinstance(c, str) else c)
        elif dtype.kind == "f":
            # In some versions of pandas, its own parser loses the last digit.
            frame[header] = texts[header].astype(float)
    return frame.rename(columns=unguard)


def safe_name(label: object, taken: Iterable[str] = ()) -> str:
    """A file or folder name that stays in its folder, suits Windows, and is none of `taken`."""
    name = re.sub(r"[^\w.+-]+", "-", unicodedata.normalize("NFC", str(label)))
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    name = re.sub(r"\.{2,}", ".", name).strip(".-") or "unnamed"
    if _DEVICES.match(unicodedata.normalize("NFKC", name)):
        name = f"_{name}"
    used = {_caseless(other) for other in taken}
    candidates = (name if number == 1 else f"{name}-{number}" for number in count(1))
    return next(candidate for candidate in candidates if _caseless(candidate) not in used)


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFD", name.upper().casefold())


def cell_names(table: pd.DataFrame, first_number: str) -> list[str]:
    """`name[label, label]` for each row of estimates, from the columns before its first number."""
    keys = table.iloc[:, : table.columns.get_loc(first_number)].astype("string").fillna("")
    cells = ((name, ", ".join(filter(None, labels))) for name, *labels in keys.to_numpy())
    return [f"{name}[{labels}]" if labels else name for name, labels in cells]
