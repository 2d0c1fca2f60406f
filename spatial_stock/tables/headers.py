"""What each column is: a key, the value, an extra, or one label of a wide table's axis."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.tables import wide
from spatial_stock.tables.grid import Grid
from spatial_stock.tables.keys import Vocabulary
from spatial_stock.tables.options import Label, TableOptions, as_list, filtered_headers
from spatial_stock.tables.synonyms import corner_axes, is_remark, misspelt, standard_name
from spatial_stock.tables.table import Layout
from spatial_stock.tables.text import fold, listed, quoted

_AXES = ("year", "step", "age", "area", "stock", "fleet", "survey", "state", "from", "to")
# What R, readr and pandas call the nameless column of row numbers when they save it again.
_ROW_NUMBER_HEADERS = ("", "x", "...1", "unnamed: 0", "#")


@dataclass
class Roles:
    """Column indices by role. `values` has one entry unless the table is wide."""

    titles: list[str]
    keys: dict[str, int] = field(default_factory=dict)
    extras: dict[str, int] = field(default_factory=dict)
    values: list[int] = field(default_factory=list)
    across: str | None = None
    above: dict[str, list[str]] = field(default_factory=dict)
    """Further axes of a wide table, from upper rows of its header: a label for each value."""

    def column(self, header: Label) -> int | None:
        """The column that the user calls `header`, by its own name or its standard one."""
        if str(header) in self.titles:
            return self.titles.index(str(header))
        folded = [fold(title) for title in self.titles]
        if fold(header) in folded:
            return folded.index(fold(header))
        standard = {**self.keys, **self.extras}
        if len(self.values) == 1 and self.across is None:
            standard["value"] = self.values[0]
        return standard.get(standard_name(header, standard) or "")


class HeaderReader:
    """Gives every column a role, or says why it cannot."""

    def __init__(
        self,
        grid: Grid,
        options: TableOptions,
        layout: Layout,
        vocabularies: Mapping[str, Vocabulary],
        place: Place,
        notes: list[str],
    ) -> None:
        self.grid, self.options, self.layout = grid, options, layout
        self.vocabularies, self.place, self.notes = vocabularies, place, notes
        self.here = Place(grid.name, grid.header_line)
        self.roles = Roles([title or f"column {i + 1}" for i, title in enumerate(grid.headers)])
        self.whole_titles = [
            " ".join(filter(None, words)) for words in zip(*grid.tiers, grid.headers, strict=True)
        ]
        self.free = list(range(len(grid.headers)))

    def read(self) -> Roles:
        self._apply_options()
        self._recognise()
        self._read_corner()
        self._read_nameless_columns()
        self._check_filters()
        if self.roles.values:
            self._note_ignored()
        else:
            self._find_values()
        found = {*self.roles.keys, *self.roles.extras, self.roles.across, *self.roles.above}
        faults = Faults()
        for name in self.layout.required:
            if name not in found:
                faults.add(
                    self.here,
                    f"there is no {name} column among {listed(self.roles.titles)}. Add one, or "
                    f"name yours with `columns: {{{name}: ...}}`.",
                )
        faults.raise_any()
        return self.roles

    @property
    def _absent(self) -> list[str]:
        return [key for key in self.layout.keys if key not in self.roles.keys | self.roles.above]

    @property
    def _candidates(self) -> dict[str, Vocabulary]:
        return {key: self.vocabularies[key] for key in self._absent}

    def _titles(self, columns: Iterable[int]) -> list[str]:
        return [self.roles.titles[index] for index in columns]

    def _assign(self, name: str, index: int) -> None:
        if name == "value":
            self.roles.values = [index]
        else:
            (self.roles.keys if name in self.layout.keys else self.roles.extras)[name] = index
        if index in self.free:
            self.free.remove(index)

    def _locate(self, header: Label, option: str) -> int:
        titles = self.roles.titles
        matches = [i for i, title in enumerate(titles) if title == str(header)] or [
            i
            for i, pair in enumerate(zip(titles, self.whole_titles, strict=True))
            if fold(header) in map(fold, pair)
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            whole = list(dict.fromkeys(self.whole_titles[i] for i in matches))
            way_out = f"Write one of {listed(whole)}." if len(whole) > 1 else "Rename one."
            raise refusal(self.here, f"several columns are headed {quoted(header)}. {way_out}")
        raise refusal(
            self.place,
            f"`{option}` names the column {quoted(header)}, which {self.grid.name} lacks. "
            + suggestion(header, titles),
        )

    def _apply_options(self) -> None:
        faults = Faults()
        valid = (*self.layout.keys, *self.layout.extras, "value")
        for ours, theirs in self.options.columns.items():
            with faults.collecting():
                name = standard_name(ours, valid)
                if name is None:
                    advice = suggestion(ours, valid)
                    if standard_name(theirs, valid):
                        advice = f"The standard name comes first: {{{theirs}: {ours}}}."
                    raise refusal(self.place, f"`columns` cannot set {quoted(ours)} here. {advice}")
                index = self._locate(theirs, "columns")
                if index not in self.free:
                    raise refusal(
                        self.place, f"`columns` names the column {quoted(theirs)} twice. Keep one."
                    )
                self._assign(name, index)
        ignored: list[Label] = as_list(self.options.ignore)
        for header in ignored:
            with faults.collecting():
                index = self._locate(header, "ignore")
                self.free = [other for other in self.free if other != index]
        faults.raise_any()

    def _recognise(self) -> None:
        taken = {**self.roles.keys, **self.roles.extras}
        wanted = [name for name in (*self.layout.keys, *self.layout.extras) if name not in taken]
        found: dict[str, int] = {}
        for index in list(self.free):
            name = standard_name(self.roles.titles[index], wanted)
            if name in found:
                raise refusal(
                    self.here,
                    f"the columns {listed(self._titles([found[name], index]))} both give the "
                    f"{name}. Rename one, or choose with `columns: {{{name}: ...}}`.",
                )
            if name is not None:
                found[name] = index
                self._assign(name, index)

    def _read_corner(self) -> None:
        for index in self.free:
            if axes := corner_axes(self.roles.titles[index], self._absent):
                self._assign(axes[0], index)
                if not self.roles.values and not self.options.across:
                    self.options = self.options.model_copy(update={"across": axes[1]})
                return

    def _read_nameless_columns(self) -> None:
        """R and pandas save row names under no header: mere numbers, or the years of a matrix."""
        for index, header in enumerate(self.grid.headers):
            if index not in self.free or fold(header) not in _ROW_NUMBER_HEADERS:
                return
            cells = self.grid.columns[index]
            others = self.roles.values or len(self.free) > 1
            if not others or not np.strings.isdigit(cells).all() or self._is_matrix_side(index):
                return
            if "year" in self._absent and self.options.across != "year" and wide.holds_years(cells):
                self._assign("year", index)
                self.notes.append(f"Column {index + 1} has no header, and is read as the year.")
            # With no other key, the nameless column may well be the ages.
            elif self.roles.keys and len(set(cells)) == len(cells):
                self.free.remove(index)
                self.notes.append(f"Column {index + 1} holds row numbers, and is ignored.")

    def _check_filters(self) -> None:
        for header in filtered_headers(self.options):
            standard = standard_name(header, (*self.layout.keys, "value"))
            if not standard and self.roles.column(header) is None:
                self._locate(header, "rows")

    def _is_matrix_side(self, index: int) -> bool:
        """Whether this column holds the areas that also run across the top."""
        if "from" not in self._absent or "to" not in self._absent or len(self.free) < 3:
            return False
        others = self._titles(other for other in self.free if other != index)
        return all(map(self.vocabularies["to"].knows, others))

    def _unfiltered(self) -> list[int]:
        filtered = {self.roles.column(header) for header in filtered_headers(self.options)}
        return [index for index in self.free if index not in filtered]

    def _note_ignored(self) -> None:
        if self.options.across or self.options.direction:
            raise refusal(self.place, "a wide table has no one value column. Drop `columns.value`.")
        if ignored := self._titles(self._unfiltered()):
            self.notes.append(f"Columns not used: {listed(ignored, 20)}.")
        for title in ignored:
            if key := misspelt(title, [*self._absent, *self.layout.extras]):
                self.notes.append(f"If {quoted(title)} is the {key}, say so in `columns`.")

    def _find_values(self) -> None:
        self.free = self._unfiltered() or self.free
        if remarks := [index for index in self.free if is_remark(self.roles.titles[index])]:
            self.free = [index for index in self.free if index not in remarks]
            self.notes.append(f"Columns not used: {listed(self._titles(remarks))}.")
        across = self._stated_axis() if not self._read_matrix() else self.roles.across
        if len(self.free) > 1:
            across = self._read_tiers(across)
        if across is None and len(self.free) > 1:
            self._refuse_headerless()
            across = wide.infer_axis(self._titles(self.free), self._candidates, self.here)
        if across is not None and self.free:
            self.roles.across, self.roles.values = across, self.free
            self.notes.append(f"A wide table with {across} across: each value counts as a row.")
        elif len(self.free) == 1:
            self._check_value_header(self.roles.titles[self.free[0]])
            self.roles.values = self.free
        elif self.free:
            self._refuse_spare_columns()
        elif "length" in self.roles.keys and "length" not in self.layout.required:
            self.roles.values = [self.roles.keys.pop("length")]
        else:
            raise refusal(
                self.here,
                f"there is no value column among {listed(self.roles.titles)}. Add one, or pick "
                "one with `columns: {value: ...}`.",
            )

    def _read_tiers(self, across: str | None) -> str | None:
        """Cells merged over the titles name the axis of those, or are the labels of another."""
        for tier in self.grid.tiers:
            labels = [tier[index] for index in self.free]
            distinct = list(dict.fromkeys(labels))
            others = {key: words for key, words in self._candidates.items() if key != across}
            if len(distinct) == 1:
                across = across or standard_name(labels[0], self._absent)
                axis = wide.lone_label_axis(labels[0], others)
            elif "" in distinct or not (axis := wide.infer_axis(distinct, others, self.here)):
                raise refusal(
                    self.here,
                    f"the columns stand under {listed(distinct)}, which are not the labels of one "
                    "axis. Translate them in `labels`, or leave columns out with `ignore`, as in "
                    f"{quoted(self.whole_titles[self.free[-1]])}.",
                )
            if axis:
                self.roles.above[axis] = labels
        return across

    def _stated_axis(self) -> str | None:
        if self.options.across is None:
            return None
        across = standard_name(self.options.across, self._absent)
        if across is None:
            raise refusal(
                self.place,
                f"{quoted(self.options.across)} cannot run across {self.grid.name}: it must be an "
                f"axis that has no column. {suggestion(self.options.across, self._absent)}",
            )
        return across

    def _read_matrix(self) -> bool:
        """Take the table for a movement matrix if it is said to be one, or looks like one."""
        sides = [key for key in ("from", "to") if key in self.roles.keys]
        moves = "from" in self.layout.named and "to" in self.layout.named and len(sides) < 2
        if not moves or not self.free:
            if self.options.direction:
                raise refusal(self.place, "`direction` is only for a movement matrix. Remove it.")
            return False
        if "area" in self.roles.keys and not sides:
            self.free.insert(0, self.roles.keys.pop("area"))
        tops = self._titles(self.free if sides else self.free[1:])
        looks_so = len(tops) > 1 and all(map(self.vocabularies["to"].knows, tops))
        if not (looks_so or self.options.direction):
            return False
        down, self.roles.across = wide.matrix_axes(sides, self.options, self.here)
        if not sides:
            self._assign(down, self.free[0])
        return True

    def _refuse_headerless(self) -> None:
        """Numbers alone may head a wide table, but with no key column it has just one row."""
        first = self.roles.titles[self.free[0]]
        if not self.roles.keys and len(self.grid.lines) > 1 and first[0].isdigit():
            raise refusal(self.here, "the table has no header. Add a line that names its columns.")

    def _check_value_header(self, title: str) -> None:
        if across := wide.lone_label_axis(title, self._candidates):
            raise refusal(
                self.here,
                f"the header {quoted(title)} reads like one {across}. Set `across: {across}` if "
                f"the values are for it alone, or else `columns: {{value: {title}}}`.",
            )
        axis = standard_name(title, _AXES)
        key = misspelt(title, self._absent)
        if axis or key:
            doubt = f'Did you mean "{key}"?' if key else f"It reads like the {axis}."
            raise refusal(
                self.here,
                f"{quoted(title)} is the only column left to hold the values. {doubt} If it does "
                f"hold them, set `columns: {{value: {title}}}`.",
            )

    def _refuse_spare_columns(self) -> None:
        titles, faults = self._titles(self.free), Faults()
        wide.refuse_strays(titles, self._candidates, self.here)
        for title in titles[:50]:
            if key := misspelt(title, [*self._absent, *self.layout.extras]):
                faults.add(self.here, f'unknown column {quoted(title)}. Did you mean "{key}"?')
            elif axis := standard_name(title, set(_AXES) - set(self.layout.keys)):
                faults.add(
                    self.here,
                    f"this table cannot vary by {axis}. Select one {axis} with `rows`, or list "
                    f"{quoted(title)} in `ignore`.",
                )
        faults.raise_any()
        raise refusal(
            self.here,
            f"the columns {listed(titles)} are not recognised, and only one can hold the values. "
            "Say what they are with `columns`, such as `columns: {value: ...}`; for a wide table, "
            f"set `across`. The standard columns here: {', '.join(self.layout.keys) or 'none'}.",
        )
