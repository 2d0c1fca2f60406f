"""A checked hypothesis. Only this goes further than the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spatial_stock.arrays.evaluation import Evaluator, map_terms
from spatial_stock.dynamics.movement import Transition
from spatial_stock.faults import Faults, InputError, Place, refusal
from spatial_stock.hypothesis.axes import read_space
from spatial_stock.hypothesis.biology import Biology
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.fishing import FishingMortality
from spatial_stock.hypothesis.expressions.frames import Frame, Period
from spatial_stock.hypothesis.expressions.library import TableStore
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS, Estimated
from spatial_stock.hypothesis.expressions.reader import Reader
from spatial_stock.hypothesis.files.documents import parse_document, to_yaml
from spatial_stock.hypothesis.files.inheritance import merged
from spatial_stock.hypothesis.files.located import Map, located, placed, plain
from spatial_stock.hypothesis.files.schema import File
from spatial_stock.hypothesis.files.sections import quantities_in, validated
from spatial_stock.hypothesis.movement import graphs, transitions
from spatial_stock.hypothesis.movement.edges import EdgeReader
from spatial_stock.hypothesis.movement.moved import Moved
from spatial_stock.hypothesis.movement.transitions import gains_and_losses
from spatial_stock.hypothesis.observed import read_companions, read_observed
from spatial_stock.hypothesis.priors import parameters
from spatial_stock.hypothesis.priors.deviations import deviation_of
from spatial_stock.hypothesis.priors.joint import JointPrior
from spatial_stock.hypothesis.priors.values import unpacked

if TYPE_CHECKING:
    import networkx as nx
    import sparse


class Hypothesis:
    """A model of a fishery, with its graph of stocks in areas and its data."""

    def __init__(
        self, name: str, document: Map, store: TableStore, lineage: Sequence[Path], faults: Faults
    ) -> None:
        self.name, self.store, self.lineage = name, store, tuple(lineage)
        self._document = document
        with faults.collecting():
            self.file = file = validated(File, document, faults)
            self._read(file, faults)
        faults.raise_any()
        self.title, self.description, self.source = file.title, file.description, file.source
        self.prior = JointPrior(self.parameters, Frame(self.space))
        self.history = Period(Frame(self.space), np.array(self.space.years), self._oldest())

    def _read(self, file: File, faults: Faults) -> None:
        self.observed, self.space = read_observed(file, read_space(file), self.store, faults)
        self.releases, self.ageing_errors = read_companions(file, self.space, self.store, faults)
        self.read = reader = Reader(self.space, self.store, faults)
        self.biology = Biology(file, reader, lambda: self.equilibrium)
        reader.definitions.update(
            self.biology.definitions(), movement=partial(Moved, self._movement)
        )
        self.fishing_ages = None
        with faults.collecting():
            self.fishing_ages = self.ages_in(file.fishing_ages, file.place("fishing_ages"))
        reader.definitions["fishing_mortality"] = self.fishing_mortality
        self.parameters = parameters.declare(file, reader)
        recaptures = [
            each.of for each in file.observations.values() if each.of.value == "recaptures"
        ]
        for written in quantities_in(file):
            if written not in recaptures:
                reader(written)
        self.deviations = [
            deviation_of(stock.recruitment, reader, self.parameters)
            for stock in file.stocks.values()
        ]
        self.fishing = [reader.narrowing(fleet) for fleet in file.fleets.values()]
        """The cells in which each fleet fishes."""
        self.derived = parameters.read_derived(file.derived, reader)
        self.derived_priors = parameters.read_derived(file.priors, reader)
        edges = EdgeReader(reader)
        self.rules = edges.rules(file.state_changes), edges.rules(file.movement)

    def fishing_mortality(self, place: Place | None) -> FishingMortality:
        """The model's output, whatever else the file may mean by that name."""
        oldest = self.file.plus_group
        return FishingMortality(self.fishing_ages, oldest and self.read(oldest), place)

    def ages_in(self, written: Any, place: Place | None) -> np.ndarray | None:
        """The ages of a range or a list, which must all be the model's."""
        if written is None:
            return None
        ages, selection = self.space.coordinates("age"), self.space.select("age", written, place)
        ends = [end for span in selection.spans for end in span if np.isfinite(end)]
        if not np.isin(ends, ages).all():
            message = f"the ages of {self.name} run from {ages[0]} to {ages[-1]}. Keep within them."
            raise refusal(place, message)
        return ages[selection.holds(ages)]

    def _oldest(self) -> np.ndarray:
        space, written = self.space, self.file.plus_group
        if written is None:
            return np.full(len(space.years), space.ages[-1])
        frame = Frame(space).laid_out({"year": np.array(space.years)})
        oldest = np.broadcast_to(self.read(written).constant(frame, "The plus group"), frame.shape)
        if not (space.plus_group and np.isin(oldest, space.ages[1:]).all()):
            raise refusal(
                written.place,
                f"the plus group must be a whole age from {space.ages[1]} to {space.ages[-1]}, "
                "and `ages` must end with `+`.",
            )
        if oldest.max() < space.ages[-1]:
            raise refusal(
                written.place, f"no year has ages past {oldest.max():g}+. End `ages` there."
            )
        return oldest.astype(int)

    @cached_property
    def equilibrium(self) -> Period:
        """The first year, with the yearly parameters of every recruitment deviation at 0."""
        parts = (part for deviation in self.deviations for part in deviation.written.walk())
        zeroed = {p.cells.name for p in parts if isinstance(p, Estimated) and p.varies_by("year")}
        base = replace(self.history.base, zeroed=frozenset(zeroed))
        return Period(base, self.history.years[:1], self.history.oldest[:1])

    def moves(
        self, period: Period, step: int, constraints: Constraints, between_stocks: bool = True
    ) -> tuple[Transition, ...]:
        """Changes of state, movement, and then gains and losses, with terms for arrays."""
        nodes, (changes, movement) = self.space.nodes, self.rules
        if not between_stocks:
            movement = [
                replace(
                    rule, pairs=[(a, b) for a, b in rule.pairs if nodes[a].stock == nodes[b].stock]
                )
                for rule in movement
            ]
        found = (
            transitions.transition(each, period, step, constraints) for each in (changes, movement)
        )
        last = gains_and_losses(self.file, self.read, period, step, constraints)
        return tuple(each for each in (*found, last) if each is not None)

    def _movement(self, step: int) -> Transition | None:
        return transitions.transition(self.rules[1], self.history, step, self.new_constraints())

    def _repr_html_(self) -> str:
        from spatial_stock.report.page import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<Hypothesis {self.name}{f': {self.title}' if self.title else ''}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_text, (self.name, self._text(), self.files)

    @property
    def files(self) -> dict[str, bytes]:
        return dict(self.store.files)

    @property
    def paths(self) -> dict[str, Path]:
        return dict(self.store.paths)

    @property
    def simulated(self) -> bool:
        return self.store.simulated

    @property
    def document(self) -> dict[str, Any]:
        """The file with all that it extends, as plain dicts and lists."""
        return plain(self._resolved())

    def _resolved(self) -> Map:
        document = placed(Map(self.store.renamed(self._document)), self._document.place)
        document["data"] = "data"
        return document

    def _text(self) -> str:
        return to_yaml(self._resolved())

    def changed(
        self, name: str, changes: Map, tables: Mapping[str, bytes] | None = None
    ) -> Hypothesis:
        """As if a file extended this one. `tables` are further ones that the changes may name."""
        store = TableStore(held={**self.files, **(tables or {})})
        return Hypothesis(name, merged(self._resolved(), changes), store, (), Faults())

    def save(self, folder: str | Path) -> Path:
        """Write `hypothesis.yaml`, which extends nothing, and its tables under `data`."""
        path = Path(folder, "hypothesis.yaml")
        Path(folder, "data").mkdir(parents=True, exist_ok=True)
        for name, content in self.store.files.items():
            Path(folder, "data", name).write_bytes(content)
        note = "# This hypothesis is fitted to simulated data.\n" if self.simulated else ""
        path.write_text(note + self._text(), encoding="utf-8")
        return path

    @property
    def graph(self) -> nx.MultiDiGraph:
        """A node for each stock in each area, with movement on the edges."""
        for step in self.space.labels("step"):
            self.moves(self.history, step, self.new_constraints())
        rules = [*self.rules[0], *self.rules[1]]
        return graphs.to_graph(self.space, rules, self.store, self.title)

    def to_graphml(self, path: str | Path) -> None:
        """Write `graph` as a GraphML file."""
        graphs.write_graphml(self.graph, path)

    def new_constraints(self) -> Constraints:
        return Constraints((self.prior.lower, self.prior.upper))

    def transitions(
        self, values: Mapping[str, Any] | None = None, year: int | None = None
    ) -> sparse.COO:
        """The share that ends at each node, by step, age, from and to, in the graph's order.

        Parameters that `values` leaves out are at the middle of their priors. With no `year`,
        this is the first year with recruitment deviations at 0.
        """
        import scipy.sparse
        import sparse

        space, period = self.space, self.equilibrium
        if year is not None and year not in space.years:
            raise refusal(None, f"The years run from {space.years[0]} to {space.years[-1]}.")
        base = period.base if year is None else self.history.base
        period = Period(base, np.array([year or space.years[0]]), np.array(space.ages[-1:]))
        evaluate = Evaluator({PARAMETERS: self._values_or_start(values)[:, None]})
        constraints, count, matrices = self.new_constraints(), len(space.nodes), []
        for step in space.labels("step"):
            moves = map_terms(evaluate, self.moves(period, step, constraints))
            for age in range(len(space.ages)):
                matrix = scipy.sparse.eye_array(count, format="csr")
                for move in moves:
                    matrix = matrix @ scipy.sparse.coo_array(move.entries(age), (count, count))
                matrix.eliminate_zeros()
                matrices.append(sparse.COO.from_scipy_sparse(matrix.tocoo()))
        if any(faults := [each.fault_at(evaluate) for each in constraints.open.values()]):
            raise InputError(*filter(None, faults))
        return sparse.stack(matrices).reshape((-1, len(space.ages), count, count))

    def _values_or_start(self, values: Mapping[str, Any] | None) -> np.ndarray:
        given = located(values or {}, Place("values"))
        faults, vector = Faults(), self.prior.start.copy()
        for name in set(given) - {parameter.name for parameter in self.parameters}:
            faults.add(given.place_of(name), f"there is no parameter `{name}`.")
        for each in self.parameters:
            if each.prior and each.name in given:
                own = unpacked(each.cells, given[each.name], given.place_of(each.name), faults)
                vector[each.span] = np.where(np.isnan(own), vector[each.span], own)
        faults.raise_any()
        return vector


def _from_text(name: str, text: str, files: Mapping[str, bytes]) -> Hypothesis:
    faults = Faults()
    document = parse_document(text, name, None, faults)
    return Hypothesis(name, document, TableStore(held=files), (), faults)
