"""A management procedure: a file, a bundled name, or the same keys from Python."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spatial_stock import bundled
from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.expressions.space import NAMED
from spatial_stock.hypothesis.files.documents import read_document, to_yaml
from spatial_stock.hypothesis.files.inheritance import FORMAT, inherit, shown
from spatial_stock.hypothesis.files.located import Map, located, plain
from spatial_stock.hypothesis.files.sections import Section, validated
from spatial_stock.hypothesis.priors.parameters import check_name
from spatial_stock.management.procedures import schema
from spatial_stock.tables.text import quoted

ProcedureLike = Mapping[str, Any] | Path | str
_FOLDER = "models/procedures"
_FUNCTION = "a Python function, which cannot be saved"


@dataclass(frozen=True, eq=False)
class Procedure:
    name: str
    document: Map
    file: schema.File
    functions: Mapping[int, Callable[..., Any]]
    """By the identity of the text that stands for each in the document."""

    @property
    def controls(self) -> dict[str, float]:
        return {str(name): control.value for name, control in self.file.controls.items()}

    def doubts(self, controls: Mapping[str, float]) -> Iterator[str]:
        """Of values that lie outside the range which the file gives them."""
        for name, control in self.file.controls.items():
            value, low, high = controls[name], control.lower, control.upper
            for words, end, sign in (
                ("below its `lower`", low, -1),
                ("above its `upper`", high, 1),
            ):
                if end is not None and sign * (value - end) > 0:
                    yield f"In {self.name}, `{name}` is {value:g}, which is {words} of {end:g}."

    def species_of(self, section: schema.Survey | schema.Quota) -> int:
        return 0 if section.species is None else self.file.species.index(section.species)

    def text(self, controls: Mapping[str, float]) -> str:
        """As a file that extends nothing, with these values of its controls."""
        document = plain(self.document)
        for name, control in self.file.controls.items():
            stated = control.model_dump(exclude_none=True)
            document["controls"][name] = stated | {"value": float(controls[name])}
        return to_yaml(document)


def bundled_procedures() -> list[str]:
    return sorted(file.stem for file in (bundled.root() / _FOLDER).glob("*.yaml"))


def load_procedure(given: ProcedureLike) -> Procedure:
    faults, functions = Faults(), dict[int, Callable[..., Any]]()
    with faults.collecting():
        if isinstance(given, Mapping):
            name = str(given.get("title") or "procedure")
            written = {"format": FORMAT, **_without_functions(given, functions)}
            document = inherit(located(written, Place(f"<{name}>"), Path()), [], faults)
        else:
            path = _find(given)
            name, document = path.stem, read_document(path, shown(path), None, faults)
            document = inherit(document, [path.resolve()], faults)
        file = validated(schema.File, document, faults)
        _check(file, faults)
    faults.raise_any()
    return Procedure(name, document, file, functions)


def constant_catch(amount: float) -> Procedure:
    return load_procedure({"title": f"catch {amount:.12g}", "quotas": {"catch": {"rule": amount}}})


def _find(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise refusal(None, f"A procedure is a path, a bundled name or a mapping, not {kind}.")
    if os.path.isfile(given):
        return Path(given)
    if found := bundled.path(f"{_FOLDER}/{given}"):
        return found
    raise refusal(
        None,
        f"There is no procedure file or bundled procedure {quoted(str(given))}. "
        + suggestion(given, bundled_procedures()),
    )


def _without_functions(value: Any, functions: dict[int, Callable[..., Any]]) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_functions(item, functions) for key, item in value.items()}
    if not callable(value):
        return value
    text = located(_FUNCTION, Place(f"<{getattr(value, '__name__', 'function')}>"))
    functions[id(text)] = value
    return text


def _check(file: schema.File, faults: Faults) -> None:
    seen: dict[str, str] = {}
    for key in ("controls", "surveys", "quantities", "quotas"):
        for name in getattr(file, key):
            place = file.place(key)
            # A rule has no named axes, so a survey may be called `survey`.
            with faults.collecting():
                check_name("_" if name in NAMED else name, place)
            if seen.setdefault(name, key) != key:
                faults.add(place, f"`{name}` is among the {seen[name]} too. Rename one.")
    if len(set(file.species)) < len(file.species):
        faults.add(file.place("species"), "a species is listed twice. Keep one.")
    for name, control in file.controls.items():
        if (
            control.lower is not None
            and control.upper is not None
            and control.lower >= control.upper
        ):
            faults.add(control.place(), f"the `lower` of `{name}` must be below its `upper`.")
    for survey in file.surveys.values():
        _check_species(file, survey, faults)
        _check_survey(survey, faults)
    for position, quota in enumerate(file.quotas.values()):
        _check_species(file, quota, faults)
        _check_fishing(quota, faults)
        _check_bycatch(quota, list(file.quotas)[:position], faults)


def _check_species(file: schema.File, own: schema.Survey | schema.Quota, faults: Faults) -> None:
    if own.species is None and len(file.species) > 1:
        faults.add(own.place(), f"say which `species` this is of: {', '.join(file.species)}.")
    if own.species is not None and own.species not in file.species:
        advice = suggestion(own.species, file.species)
        faults.add(own.place("species"), f"`species` does not list {quoted(own.species)}. {advice}")


def _check_survey(survey: schema.Survey, faults: Faults) -> None:
    if (survey.observation is None) == (survey.of is None):
        faults.add(survey.place(), "a survey needs either an `observation` or an `of`.")
    elif survey.of is not None:
        if survey.cv is None:
            faults.add(survey.place(), "a new survey needs a `cv`, which may be 0.")
        for key in _given(survey, "surveys", "areas", "stocks", "ages"):
            way_out = "Narrow `of` itself, as in sum(biomass, areas=west)."
            faults.add(survey.place(key), f"`{key}` picks rows of an observation. {way_out}")


def _check_fishing(quota: schema.Quota, faults: Faults) -> None:
    if quota.sets == "catch" and quota.assessment is not None:
        faults.add(quota.place("assessment"), "this needs `sets: fishing_mortality`. Add that.")
    for key in _given(quota, "revision", "bycatch_of") if quota.sets != "catch" else ():
        faults.add(quota.place(key), f"a rule that sets a fishing mortality has no `{key}`.")


def _check_bycatch(quota: schema.Quota, earlier: list[str], faults: Faults) -> None:
    if quota.tier is not None and quota.largest_cut is None:
        faults.add(quota.place("tier"), "a `tier` acts on the `largest_cut`. Add that.")
    if quota.bycatch_of is None:
        return
    if quota.bycatch_of not in earlier:
        faults.add(
            quota.place("bycatch_of"),
            f"no quota before this one is called {quoted(quota.bycatch_of)}. "
            + suggestion(quota.bycatch_of, earlier),
        )
    if quota.revision is not None:
        faults.add(quota.place("revision"), "a bycatch is revised with its quota. Remove this.")


def _given(section: Section, *keys: str) -> list[str]:
    return [key for key in keys if getattr(section, key) is not None]
