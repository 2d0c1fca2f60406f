"""Which file of a folder holds what."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from spatial_stock.faults import Faults, InputError, Place, refusal
from spatial_stock.importers.lowestoft.catch import settle_catch
from spatial_stock.importers.lowestoft.files import (
    Lines,
    LowestoftSurvey,
    Matrix,
    read_heading,
    read_matrix,
    read_surveys,
)
from spatial_stock.tables.text import decode, listed, read_bytes

# For each table: the code on the file's second line, and the usual endings of its name.
KINDS = {
    "landings": (1, ("la", "caton")),
    "catch_numbers": (2, ("cn", "canum")),
    "catch_weight": (3, ("cw", "weca")),
    "stock_weight": (4, ("sw", "west")),
    "natural_mortality": (5, ("nm", "natmor")),
    "maturity": (6, ("mo", "matprop")),
    "fishing_before_spawning": (7, ("pf", "fprop")),
    "mortality_before_spawning": (8, ("pm", "mprop")),
    "landed_fraction": (None, ("lf",)),
    "landings_weight": (None, ("lw",)),
    "discard_weight": (23, ("dw",)),
    "discards": (21, ()),
    "discard_numbers": (22, ()),
    "whole_catch": (24, ()),
    "whole_catch_numbers": (25, ()),
    "whole_catch_weight": (26, ()),
}
_FIRST_DELIBERATE_CODE = 21
"""FLCore's codes, from here on, are never a default that was left in place."""
_NEEDED = ("catch_numbers", "catch_weight", "stock_weight", "natural_mortality", "maturity")
_SURVEY_NAMES = ("survey", "surveys", "fleet", "tun", "tuning")


@dataclass(frozen=True)
class LowestoftStock:
    matrices: dict[str, Matrix]
    surveys: list[LowestoftSurvey]


def read_folder(source: Path, warnings: list[str]) -> LowestoftStock:
    faults = Faults()
    stock, unread = LowestoftStock({}, []), []
    files: dict[str, str] = {}
    for path in _paths(source, warnings):
        with faults.collecting():
            kind, text = _identify(path)
            if kind is None:
                unread.append(path.name)
            elif kind == "surveys":
                stock.surveys.extend(read_surveys(Lines(text, str(path), warnings)))
            elif files.setdefault(kind, path.name) != path.name:
                faults.add(
                    Place(str(path)),
                    f"this file and {files[kind]} both seem to hold the {_spoken(kind)}. Move one "
                    f"away, give an index file, or end its name as is usual: {_usual_names()}.",
                )
            else:
                stock.matrices[kind] = read_matrix(Lines(text, str(path), warnings))
    damaged = {kind.removeprefix("whole_") for kind in files if kind not in stock.matrices}
    with faults.collecting():
        settle_catch(stock.matrices, warnings)
    for kind in _NEEDED:
        if kind not in stock.matrices and kind not in damaged:
            names = " or ".join(f"{ending}.dat" for ending in KINDS[kind][1])
            faults.add(Place(str(source)), f"no file holds the {_spoken(kind)}. Add it as {names}.")
    faults.raise_any()
    if unread:
        warnings.append(f"Not recognised, and not imported: {listed(unread, 30)}.")
    return stock


def _paths(source: Path, warnings: list[str]) -> list[Path]:
    """The files of a folder, or those beside an index file that it lists in any letter case."""
    try:
        is_folder = source.is_dir()
        found = (source if is_folder else source.parent).iterdir()
        paths = sorted(path for path in found if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise refusal(Place(str(source)), f"{error.strerror}. Check the folder's name.") from None
    if is_folder:
        return paths
    lines = decode(read_bytes(source, None), str(source)).split("\n")[2:]
    beside = {path.name.lower(): path for path in paths}
    names = []
    for line in filter(str.strip, lines):
        # A name may have spaces in it, or a comment after it.
        whole, word = (PureWindowsPath(t).name.lower() for t in (line.strip(), line.split()[0]))
        names.append(whole if whole in beside else word)
    if not any(name in beside for name in names):
        raise refusal(Place(str(source)), "this lists no file beside it. Give the stock's folder.")
    if absent := [name for name in names if name not in beside and re.search("[a-z]", name)]:
        warnings.append(f"{source} lists files that are not beside it: {listed(absent)}.")
    return [path for name, path in beside.items() if name in names]


def _spoken(kind: str) -> str:
    return kind.replace("_", " ")


def _usual_names() -> str:
    return ", ".join(endings[0] for _, endings in KINDS.values() if endings)


def _identify(path: Path) -> tuple[str | None, str]:
    """The name goes before the code, which many programs leave at 2 in every file."""
    names = (path.stem.lower(), path.suffix.lower()[1:])
    is_survey = any(name in _SURVEY_NAMES for name in names)
    plainly = next((kind for kind, (_, ends) in KINDS.items() if names[0] in ends), None)
    try:
        text = decode(read_bytes(path, None), str(path))
    except InputError:
        if path.suffix.lower() in (".dat", ".txt") and (plainly or is_survey):
            raise
        return None, ""
    below = [line.strip(' \t,;"') for line in text.split("\n", 20)[1:20]]
    heading = read_heading([line for line in below if line[:1] not in "#"])
    if heading is None or (path.suffix.lower() == ".csv" and not is_survey and _is_table(below)):
        expected = path.suffix.lower() in (".dat", ".txt")
        return ("surveys" if is_survey else plainly) if expected else None, text
    if heading.of_surveys or is_survey:
        return "surveys", text
    named = (kind for kind, (_, ends) in KINDS.items() if any(n.endswith(ends) for n in names))
    coded = next((k for k, (code, _) in KINDS.items() if code and code == heading.code), None)
    if (heading.code or 0) >= _FIRST_DELIBERATE_CODE:
        return coded, text
    return next(named, None) or coded, text


def _is_table(below: list[str]) -> bool:
    """Whether the lines under a CSV file's header begin with a number that is no code for sex."""
    return bool(re.match(r"\d\d", next(line for line in below if line[:1] not in "#")))
