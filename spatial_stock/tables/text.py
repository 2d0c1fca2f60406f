"""Files as text, and the form in which names are compared."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from spatial_stock.faults import Place, refusal, suggestion

MOST_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_CHARACTER_SETS = {"punycode", "idna", "unicode-escape", "raw-unicode-escape", "utf-7"}
DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_PLAIN_LETTERS = {**DASHES, ord("ø"): "o", ord("æ"): "ae", ord("œ"): "oe", ord("\u2019"): "'"}
_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:[.,]0{1,2})?")
# What a spreadsheet would take for a formula, or the table reader for a comment.
_NEEDS_GUARD = re.compile(r"'* *[=+\-@\t\r\n#]")


def read_bytes(path: Path, place: Place | None) -> bytes:
    """The content of a regular file. `place` is the line that asked for it."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= MOST_BYTES:
            with path.open("rb") as file:
                return file.read(status.st_size)
    except (FileNotFoundError, NotADirectoryError):
        raise refusal(place, f'there is no file "{path}". {_nearest_file(path)}') from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(place, f'cannot read "{path}": {reason}.') from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise refusal(place, f'"{path}" is {kind}. Give the name of an ordinary file.')
    raise refusal(
        place,
        f'"{path}" holds {status.st_size:,} bytes; the limit is {MOST_BYTES:,}. '
        "Keep only the rows and columns that the model needs.",
    )


def _nearest_file(path: Path) -> str:
    try:
        offer = suggestion(path.name, sorted(entry.name for entry in path.parent.iterdir()))
    except OSError:
        return "Its folder does not exist either."
    return offer if offer.startswith("Did") else "Check its name and its folder."


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, with `\\n` for every line end. A byte-order mark beats `encoding`."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _detect(content)
    try:
        if codecs.lookup(chosen).name in _NOT_CHARACTER_SETS:
            raise LookupError(chosen)
        text = content.decode(chosen)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(chosen, "replace").count("\n") + 1
        raise refusal(
            Place(name, line),
            f"this line is not valid {chosen} text. Save the file as UTF-8; "
            "for a table, you may instead set `encoding`.",
        ) from None
    except (LookupError, ValueError):
        raise refusal(
            Place(name), f'unknown encoding "{chosen}". Try utf-8, cp1252, cp850 or mac-roman.'
        ) from None
    if "\0" in text:
        raise refusal(Place(name), "this is not a text file. Save it as text in UTF-8.")
    # DOS programs end a file with Ctrl-Z; text-mode writes on Windows may double the CR.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes) -> str:
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def fold(label: object) -> str:
    """A name without its letter case, stray spaces and accents. `1.0` and `01` become `1`."""
    text = str(label)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
        text = text.translate(_PLAIN_LETTERS)
    text = " ".join(text.lower().split())
    whole = _WHOLE_NUMBER.fullmatch(text)
    return (whole[1].lstrip("0") or "0") if whole else text


def guard(label: str) -> str:
    """The label with the apostrophe that keeps it text in a spreadsheet, if it needs one."""
    return f"'{label}" if _NEEDS_GUARD.match(label) else label


def unguard(cell: str) -> str:
    """The inverse of `guard`."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell


def quoted(cell: object) -> str:
    """A user's text as a message shows it: short, on one line, and with no control codes."""
    text = str(cell)
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:60])
    return f'"{shown}{"..." if len(text) > 60 else ""}"'


def listed(cells: list[str], most: int = 8) -> str:
    """The first few of a user's words, for a message."""
    more = f" and {len(cells) - most} more" if len(cells) > most else ""
    return ", ".join(map(quoted, cells[:most])) + more
