"""Which file of a folder holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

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
from spatial_stock.importers.lowestoft.fleets import FleetCatch, are_parts, whole_catch
from spatial_stock.tables.text import decode, listed, quoted, read_bytes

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
_CATCHES = ("catch_numbers", "whole_catch_numbers")
_SURVEY_NAMES = ("survey", "surveys", "fleet", "tun", "tuning")
_OF_A_FLEET = re.compile(r"(?:.*[ _.-])?(cn|canum|cw|weca)[ _.-](.+)")
_ALL_FLEETS = ("all", "sum", "tot", "total")
_BY_NAME, _AS_A_TOTAL, _BY_CODE = range(3)


@dataclass(frozen=True)
class LowestoftStock:
    matrices: dict[str, Matrix]
    surveys: list[LowestoftSurvey]
    fleets: dict[str, FleetCatch]
    undivided_years: Sequence[int]


class _File(NamedTuple):
    path: Path
    text: str
    kind: str | None
    doubt: int = _BY_NAME
    """Of several files of one kind, that with the least is used."""
    fleet: str | None = None

    def lines(self, warnings: list[str]) -> Lines:
        return Lines(self.text, str(self.path), warnings)


def read_folder(source: Path, warnings: list[str]) -> LowestoftStock:
    faults, matrices = Faults(), dict[str, Matrix]()
    files = _files(source, faults, warnings)
    chosen = _one_of_each_kind(files, source, faults, warnings)
    for kind, file in chosen.items():
        with faults.collecting():
            matrices[kind] = read_matrix(file.lines(warnings))
    surveys = _surveys(files, faults, warnings)
    excused = {kind.removeprefix("whole_") for kind in chosen if kind not in matrices}
    with faults.collecting():
        settle_catch(matrices, warnings)
    fleets = _fleets(files, matrices.get("catch_numbers"), faults, warnings)
    if fleets:
        excused |= {"catch_numbers", "catch_weight"}
    for kind in _NEEDED:
        if kind not in matrices and kind not in excused:
            names = " or ".join(f"{ending}.dat" for ending in KINDS[kind][1])
            above = ", or give the folder above if it lies in another" * bool(fleets)
            message = f"no file holds the {_spoken(kind)}. Add it as {names}{above}."
            faults.add(Place(str(source)), message)
    faults.raise_any()
    if unread := [_short(file.path, source) for file in files if file.kind is None]:
        warnings.append(f"Not recognised, and not imported: {listed(unread, 30)}.")
    if not fleets:
        return LowestoftStock(matrices, surveys, {}, matrices["catch_numbers"].years)
    total, oldest = matrices.get("catch_numbers"), matrices["stock_weight"].ages[-1]
    matrices["catch_numbers"], undivided = whole_catch(fleets, total, oldest)
    return LowestoftStock(matrices, surveys, fleets, undivided)


def _files(source: Path, faults: Faults, warnings: list[str]) -> list[_File]:
    """A folder that has no catch of its own is made up of the folders inside it."""

    def identified(place: Path) -> list[_File]:
        found = []
        for path in _paths(place, warnings):
            with faults.collecting():
                found.append(_identify(path))
        return found

    files = identified(source)
    if source.is_dir() and not any(file.kind in _CATCHES for file in files):
        inside = sorted(p for p in source.iterdir() if p.is_dir() and not p.name.startswith("."))
        files += [file for folder in inside for file in identified(folder)]
    # A lone file of the catch is the whole of it, even with a name such as cn_2019.dat.
    if sum(file.kind == "catch_numbers" for file in files) == 1:
        return [file._replace(fleet=None) for file in files]
    return files


def _one_of_each_kind(
    files: list[_File], source: Path, faults: Faults, warnings: list[str]
) -> dict[str, _File]:
    chosen: dict[str, _File] = {}
    for file in sorted(files, key=lambda each: each.doubt):
        if file.kind is None or file.kind == "surveys" or file.fleet:
            continue
        if (best := chosen.setdefault(file.kind, file)) is file:
            continue
        both = (
            f"this file and {_short(best.path, source)} both seem to hold the {_spoken(file.kind)}"
        )
        if best.doubt < file.doubt:
            warnings.append(f"{file.path}: {both}. That has the usual name, so this is not used.")
        else:
            faults.add(
                Place(str(file.path)),
                f"{both}. Move one away, give an index file or a folder for each area, or end "
                f"its name as is usual: {_usual_names()}.",
            )
    return chosen


def _surveys(files: list[_File], faults: Faults, warnings: list[str]) -> list[LowestoftSurvey]:
    """A survey that two files hold is taken once."""
    surveys: list[LowestoftSurvey] = []
    for file in sorted((f for f in files if f.kind == "surveys"), key=lambda each: each.doubt):
        earlier = {survey.index.title: survey.index for survey in surveys}
        with faults.collecting():
            for survey in read_surveys(file.lines(warnings)):
                own, other = survey.index, earlier.get(survey.index.title)
                if other and {*own.years} & {*other.years} and {*own.ages} & {*other.ages}:
                    warnings.append(
                        f"{file.path}: the survey {quoted(own.title)} is also in {other.file}, "
                        "which is the one used. If they are two surveys, name them apart."
                    )
                else:
                    surveys.append(survey)
    return surveys


def _fleets(
    files: list[_File], total: Matrix | None, faults: Faults, warnings: list[str]
) -> dict[str, FleetCatch]:
    found: dict[tuple[str | None, str], Matrix] = {}
    for file in files:
        if file.fleet and (other := found.get((file.kind, file.fleet))):
            message = f"this file and {other.file} are of the same fleet. Move one away."
            faults.add(Place(str(file.path)), message)
        elif file.fleet:
            with faults.collecting():
                found[file.kind, file.fleet] = read_matrix(file.lines(warnings))
    labels = [label for kind, label in found if kind == "catch_numbers"]
    fleets = {
        label: FleetCatch(
            found.pop(("catch_numbers", label)), found.pop(("catch_weight", label), None)
        )
        for label in labels
    }
    warnings += [
        f"{spare.file}: no catch goes with it, so it is not used." for spare in found.values()
    ]
    return fleets if fleets and are_parts(fleets, total, warnings) else {}


def _short(path: Path, source: Path) -> str:
    return path.relative_to(source).as_posix() if path.is_relative_to(source) else path.name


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


def _identify(path: Path) -> _File:
    """The name goes before the code, which many programs leave at 2 in every file."""
    names = (path.stem.lower(), path.suffix.lower()[1:])
    is_survey = any(name in _SURVEY_NAMES for name in names)
    parts = _OF_A_FLEET.fullmatch(names[0])
    usual, label = parts.groups() if parts else (names[0], None)
    plainly = next((kind for kind, (_, ends) in KINDS.items() if usual in ends), None)
    doubt, fleet = _AS_A_TOTAL if label else _BY_NAME, None if label in _ALL_FLEETS else label
    # Such a file has to be readable. Another, such as cn_notes.txt, may be anything.
    expected = names[1] == "dat" or (names[1] == "txt" and len(label or "") < 3)
    try:
        text = decode(read_bytes(path, None), str(path))
    except InputError:
        if expected and (plainly or is_survey):
            raise
        return _File(path, "", None)
    below = [line.strip(' \t,;"') for line in text.split("\n", 20)[1:20]]
    heading = read_heading([line for line in below if line[:1] not in "#"])
    if heading is None or (names[1] == "csv" and not is_survey and _is_table(below)):
        kind = "surveys" if is_survey else plainly
        return _File(path, text, kind, doubt, fleet) if expected else _File(path, text, None)
    if heading.of_surveys or is_survey:
        return _File(path, text, "surveys", _BY_NAME if is_survey else _BY_CODE)
    named = (kind for kind, (_, ends) in KINDS.items() if any(n.endswith(ends) for n in names))
    coded = next((k for k, (code, _) in KINDS.items() if code and code == heading.code), None)
    if (heading.code or 0) >= _FIRST_DELIBERATE_CODE:
        return _File(path, text, coded)
    if kind := plainly or next(named, None):
        return _File(path, text, kind, doubt, fleet)
    return _File(path, text, coded, _BY_CODE)


def _is_table(below: list[str]) -> bool:
    """Whether the lines under a CSV file's header begin with a number that is no code for sex."""
    return bool(re.match(r"\d\d", next(line for line in below if line[:1] not in "#")))
