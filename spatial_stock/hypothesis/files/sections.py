"""The machinery under the schema: sections that know their lines, and faults in plain words."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from spatial_stock.faults import Fault, Faults, InputError, Place, suggestion
from spatial_stock.hypothesis.files.located import Map, as_written, place_of, placed
from spatial_stock.tables.options import TableOptions, as_list
from spatial_stock.tables.text import quoted

SINGULARS = {
    f"{axis}s": axis
    for axis in ("year", "step", "age", "cohort", "length", "area", "stock", "state", "fleet")
} | {"surveys": "survey"}
"""Keys that narrow something to part of an axis. Each may also be written in the singular."""

Kind = TypeVar("Kind", bound=BaseModel)

_EXPECTED = {
    "dict_type": "a map, such as {name: value}",
    "model_type": "a map, such as {name: value}",
    "list_type": "a list, such as [a, b]",
    "string_type": "text",
    "int_": "a whole number",
    "float_": "a number",
}


@dataclass(frozen=True, eq=False)
class Written:
    """A quantity as it stands in the file. A map in it is first tried by the `hints` axes."""

    value: Any
    hints: tuple[str, ...] = ()

    @property
    def place(self) -> Place | None:
        return place_of(self.value)


def _name(value: Any) -> str:
    if not isinstance(value, str | int | float) or not as_written(value).strip():
        raise ValueError("should be a name")
    return as_written(value).strip()


_ANY_QUANTITY = WithJsonSchema({"format": "quantity"})
Quantity = Annotated[Any, AfterValidator(Written), _ANY_QUANTITY]
ByArea = Annotated[Any, AfterValidator(lambda value: Written(value, ("area",))), _ANY_QUANTITY]
ByFleet = Annotated[
    Any, AfterValidator(lambda value: Written(value, ("fleet", "area"))), _ANY_QUANTITY
]
ByStock = Annotated[Any, AfterValidator(lambda value: Written(value, ("stock",))), _ANY_QUANTITY]
BySurvey = Annotated[Any, AfterValidator(lambda value: Written(value, ("survey",))), _ANY_QUANTITY]
Raw = Annotated[Any, WithJsonSchema({"type": ["number", "string", "array", "object"]})]
"""Read later, once the axes are known."""
Name = Annotated[str, BeforeValidator(_name), WithJsonSchema({"type": ["string", "number"]})]
Names = Annotated[list[Name], BeforeValidator(as_list, json_schema_input_type=Name | list[Name])]


class Section(BaseModel):
    """A map in a file. A misspelt key is reported and then read as the nearest valid one."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)
    _source: Any = PrivateAttr(None)

    def place(self, key: str = "") -> Place | None:
        if not isinstance(self._source, Map):
            return None
        return self._source.place_of(key)

    @model_validator(mode="wrap")
    @classmethod
    def _with_valid_keys(cls, value: Any, handler: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Map) and info.context is not None:
            value = _respelt(value, cls, info.context)
        section = handler(value)
        section._source = value
        return section


def _respelt(written: Map, kind: type[Section], faults: Faults) -> Map:
    valid = [field.alias or name for name, field in kind.model_fields.items()]
    plurals = {SINGULARS[key]: key for key in valid if key in SINGULARS}
    result = placed(Map(), written.place)
    for key, value in written.items():
        meant = key if key in valid else plurals.get(key)
        if meant is None and key in TableOptions.model_fields and {"table", "catch"} & set(valid):
            owner = "table" if "table" in valid else "catch"
            form = f"{owner}: {{table: ..., {key}: ...}}"
            faults.add(place_of(key), f"`{key}` belongs with a table's name. Write `{form}`.")
        elif meant is None:
            faults.add(place_of(key), f"unknown key {quoted(key)}. {suggestion(key, valid)}")
            meant = next(iter(difflib.get_close_matches(key.lower()[:100], valid, n=1)), None)
        elif meant != key and meant in written:
            faults.add(place_of(key), f"`{key}` and `{meant}` mean the same. Keep one of the two.")
        if meant == key:
            result[key] = value
        elif meant is not None and meant not in written:
            result[placed(type(key)(meant), written.place_of(key))] = value
    return result


def validated(kind: type[Kind], written: Any, faults: Faults) -> Kind:
    """Raises if the section cannot be built. Misspelt keys are only added to `faults`."""
    try:
        return kind.model_validate(written, context=faults)
    except ValidationError as error:
        found = {fault.place: fault for fault in (_fault(e, written) for e in error.errors()[:200])}
        raise InputError(*found.values()) from None


def _fault(error: Any, written: Any) -> Fault:
    place, key = place_of(written), "this"
    for part in error["loc"]:
        if isinstance(written, Map) and part in written:
            place, key, written = written.place_of(part), f"`{part}`", written[part]
        elif isinstance(written, list) and isinstance(part, int) and part < len(written):
            written = written[part]
            place = place_of(written) or place
    if error["type"] == "missing":
        return Fault(place, f"{key} needs the key `{error['loc'][-1]}`. Add it.")
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        given = as_written(error["input"])
        return Fault(place, f"{key} cannot be {quoted(given)}. {suggestion(given, choices)}")
    expected = next((v for start, v in _EXPECTED.items() if error["type"].startswith(start)), None)
    reason = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return Fault(place, f"{key} {f'should be {expected}' if expected else reason}.")


def quantities_in(value: Any) -> Iterator[Written]:
    if isinstance(value, Written):
        yield value
    elif isinstance(value, Section | dict | list):
        members = vars(value) if isinstance(value, Section) else value
        for member in members.values() if isinstance(members, dict) else members:
            yield from quantities_in(member)
