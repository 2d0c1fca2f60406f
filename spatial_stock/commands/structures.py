"""`compare --structures`: the ladder of stock structures, from its screen to its summary."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from spatial_stock.commands.inputs import Subject
from spatial_stock.comparison.comparable import require_comparable
from spatial_stock.comparison.partition_search import Screening, screened_partitions
from spatial_stock.comparison.saved_screen import Evidence, SavedScreen
from spatial_stock.comparison.structure_odds import MATTERS, Candidate, StructureOdds
from spatial_stock.comparison.switched_evidence import EFFORT, SwitchedEvidence
from spatial_stock.faults import Fault, InputError, refusal
from spatial_stock.hypothesis.files.inheritance import FORMAT
from spatial_stock.inference.density.unconstrained import MOST_FOR_DIFFERENCES
from spatial_stock.inference.parallel.checkpoint import Checkpoint
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.peaks.search import find_peaks
from spatial_stock.inference.posterior import peaks_for
from spatial_stock.inference.samplers import DEAR, is_small
from spatial_stock.inference.screening import screened
from spatial_stock.model.model import Model
from spatial_stock.progress import StageProgress, report_for
from spatial_stock.results.comparison import Comparison
from spatial_stock.results.result import HYPOTHESIS, Result
from spatial_stock.results.structure_verdict import biology_of
from spatial_stock.structures.draft import file_text
from spatial_stock.structures.kinds import (
    AREAS_AS_FLEETS,
    EXCHANGE_RATE,
    EXCHANGING,
    MEANINGS,
    PARTED,
)
from spatial_stock.structures.ladder import Ladder, Rung
from spatial_stock.structures.partitions import Partition
from spatial_stock.tables.writer import safe_name

MOST_TRIED = 12
"""Partitions of a kind, before it is left out because none is valid."""
MOST_FURTHER = 4
"""Partitions that are sampled besides the best of each kind."""
LARGE_ERROR = 1.0
"""In log evidence, between the screen's errors for two partitions of one kind."""
NEGLIGIBLE, REVIVED = 1e-3, 1e-2
"""A rung that the Laplace approximation gives less than the first probability keeps the peaks of a
plain search. If sampling gives it more than the second, it is searched and sampled again."""
HOPELESS = 100.0
"""In log evidence, with 1 more for each value that is estimated: several times the worst error that
the Laplace approximation has shown. A large rung that is further behind is not sampled."""
DOUBTFUL_SCREEN = 3.0
"""In log evidence, between the screen and a partition's own draws."""

Searching = Callable[[list[Subject]], list[Peaks]]
Fitting = Callable[[list[Subject], int, list[Peaks | None]], list[Any]]
"""Gives a result for each subject, from its peaks if it has them. The number is how many have come
before them."""


class Ascent:
    """One run of the ladder. Making it finds every fault that needs no fit."""

    def __init__(self, whole: Subject, prior_odds: Sequence[float] | None, seed: int) -> None:
        self.whole, self.seed = whole, seed
        self.ladder = ladder = Ladder(whole.model.hypothesis)
        if not any(each.rows for each in whole.model.observations):
            raise refusal(
                whole.model.hypothesis.file.place(),
                f"{whole.name} has no observations, so nothing could tell its structures apart. "
                "Add its surveys under `observations`.",
            )
        self._random = np.random.default_rng([seed, *b"partitions"])
        self._census = ladder.neighbours.census(self._random)
        self._made: dict[tuple[str, Partition], tuple[Rung, Subject]] = {}
        self.left_out = dict(ladder.left_out)
        self._hopeless: dict[Candidate, float] = {}
        """With how far each is behind."""
        self._faults: dict[tuple[str, Partition], Fault] = {}
        simplest = sorted(self._census, key=max)[:MOST_TRIED]
        for kind in (kind for kind in MEANINGS if kind not in ladder.left_out):
            partitions = simplest if kind in PARTED else [ladder.neighbours.whole]
            if not partitions:
                self.left_out[kind] = "No partition gives each stock both recruits and spawners."
            elif not any(self._is_valid(kind, partition) for partition in partitions):
                fault = self._faults[kind, partitions[0]]
                self.left_out[kind] = f"It does not give a valid hypothesis: {fault}"
        odds = _by_kind(prior_odds)
        self._priors = {kind: odds[kind] for kind in odds if kind not in self.left_out}
        self._require_rivals()
        self.warnings = require_comparable([subject.model for _, subject in self._made.values()])

    def climb(
        self,
        fitting: Fitting,
        searching: Searching | None,
        report: StageProgress,
        checkpoints: Path | None = None,
    ) -> tuple[list[Subject], list[Any]]:
        """Screen the partitions, and then sample the best of each kind and any that matter.

        With `searching`, the large rungs are all searched first, and hopeless ones are dropped.
        """
        screening, neighbours = self._screening(report, checkpoints), self.ladder.neighbours
        self.odds = odds = StructureOdds(neighbours, self._census, self._priors, screening)
        results: dict[Candidate, Result] = {}
        chosen = self._valid_among(odds.leaders)
        most, before = len(chosen) + MOST_FURTHER, 0
        self._outsiders = self._outsiders_among(chosen, report)
        searched = self._searched_among(chosen, searching) if searching else {}
        chosen = [each for each in chosen if each not in self._hopeless]
        while chosen:
            peaks = [self._outsiders.get(each, searched.get(each)) for each in chosen]
            found = fitting([self._of(each)[1] for each in chosen], before, peaks)
            before += len(chosen)
            for each, result in zip(chosen, found, strict=True):
                results[each], each.sampled = result, result.summary["log_evidence"]
            chosen = self._valid_among(lambda: odds.that_matter()[: most - len(results)])
            now = odds.probabilities()
            chosen += [each for each in self._outsiders if now[each] > REVIVED]
            self._outsiders = {c: own for c, own in self._outsiders.items() if c not in chosen}
        self._results = {each: results[each] for each in odds.candidates if each in results}
        self._groups = odds.groups()
        self._sampled = {c for c, own in results.items() if not own.summary.get("approximate")}
        return [self._of(each)[1] for each in self._results], list(self._results.values())

    def effective_odds(self) -> list[float]:
        """With these, each sampled hypothesis gets the probability of all that it stands for."""
        logs = self.odds.log_probabilities()
        gains = (
            logsumexp([logs[c] for c in self._groups[each]]) - logs[each] for each in self._results
        )
        return [
            each.prior * math.exp(min(gain, 500))
            for each, gain in zip(self._results, gains, strict=True)
        ]

    def fields(self, entries: list[dict[str, Any]]) -> dict[str, Any]:
        """Those of the summary, with its `entries` added to."""
        odds, stocks = self.odds, self.ladder.neighbours.stocks
        found = odds.probabilities()
        entries = [
            entry
            | {
                "structure": each.kind,
                "stocks": stocks(each.key[1]),
                "prior_probability": sum(other.prior for other in self._groups[each]),
                "stands_for": round(sum(other.count for other in self._groups[each])),
                "exchange": _exchange(result, each.kind),
            }
            for entry, (each, result) in zip(entries, self._results.items(), strict=True)
        ]
        structures = [
            {
                "structure": kind,
                "meaning": MEANINGS[kind],
                "prior_probability": own / sum(self._priors.values()),
                "probability": sum(e["probability"] for e in entries if e["structure"] == kind),
                "partitions": round(sum(each.count for each in odds.of_kind(kind))),
                "sampled": sum(each.kind == kind for each in self._sampled),
            }
            for kind, own in self._priors.items()
        ]
        by_partition: dict[Partition, float] = {}
        for each, probability in found.items():
            if each.partition:
                by_partition[each.partition] = by_partition.get(each.partition, 0) + probability
        likeliest = max(by_partition, key=by_partition.__getitem__)
        exchanging = [entry for entry in entries if entry["structure"] == EXCHANGING]
        leading = max(exchanging, key=lambda entry: entry["log_probability"], default={})
        return {
            "biology": biology_of(stocks(likeliest), by_partition[likeliest]),
            "structures": structures,
            "left_out": self._omissions(),
            "boundary_map": odds.boundary_map(),
            "stock_counts": odds.stock_counts(),
            "exchange": leading.get("exchange"),
            "screening": self._extent(),
            "assumptions": self.ladder.assumptions,
            "hypotheses": entries,
        }

    def doubts(self) -> list[str]:
        """What the screen leaves open."""
        extent, found = self._extent(), []
        if extent["searched"]:
            found.append(
                f"The areas have about {extent['partitions']:,} partitions. A search screened "
                f"{extent['screened']} of them, and the rest are given the median evidence of some "
                "that were drawn at random, so a good one may have been missed. Try another --seed."
            )
        if self._sampled and (unsampled := extent["unsampled_probability"]) > MATTERS:
            spread = max(np.ptp(self.odds.errors(kind) or [0.0]) for kind in self._priors)
            found.append(
                f"Partitions that hold {unsampled:.0%} of the probability were not sampled. Their "
                "evidence is the Laplace approximation, corrected by those that were."
                + f" Among those, its error varied by {spread:.1f}."
                * bool(spread > LARGE_ERROR)
            )
        elif (error := self.odds.worst_error()) > DOUBTFUL_SCREEN and self.odds.could_matter():
            found.append(
                f"The screen was out by as much as {error:.0f} in log evidence for partitions that "
                "were then fitted, so one that it passed over may matter. Write the likeliest "
                "others in partitions.csv as graph files, and compare them with the leader."
            )
        return found

    def add_files(self, result: Comparison) -> None:
        """The original, a graph file for each rung that extends it, and the tables."""
        inputs = self.whole.inputs()
        result.hypothesis, result.fix = inputs["hypothesis"], inputs["fix"]
        for each in (*self._results, *self._hopeless):
            rung: Rung | None = self._of(each)[0]
            while rung:
                parent = _file_name(rung.parent) if rung.parent else f"../{HYPOTHESIS}"
                keys = {"format": FORMAT, "extends": parent, **rung.changes}
                result.graph_files[_file_name(rung)], rung = file_text(keys), rung.parent
        result.summary["graphs"] = list(result.graph_files)
        links = pd.DataFrame(result.summary["boundary_map"])
        sides = pd.DataFrame(links.pop("between").tolist(), columns=["one_side", "other_side"])
        tables = {
            "structures": pd.DataFrame(result.summary["structures"]),
            "boundary_map": sides.join(links),
            "partitions": self._partitions(),
        }
        label = {"approximate": True} if result.summary["approximate"] else {}
        result.tables |= {name: table.assign(**label) for name, table in tables.items()}

    def _require_rivals(self) -> None:
        """Without a single stock among them, a boundary would be certain before any data."""
        if len(self._priors) < 2 or self._priors.keys() <= {*PARTED, AREAS_AS_FLEETS}:
            message = f"{self.whole.name} gives too few structures. Write its rivals yourself."
            reasons = (Fault(None, f"{kind}: {reason}") for kind, reason in self.left_out.items())
            raise InputError(Fault(None, message), *reasons)

    def _is_valid(self, kind: str, partition: Partition) -> bool:
        """A partition is not if, for instance, a tag has been seen to cross its boundary."""
        if (key := (kind, partition)) not in self._made and key not in self._faults:
            try:
                rung = self.ladder.rung(kind, partition)
                fix = self.ladder.held(self.whole.fix, rung.hypothesis)
                model = Model(rung.hypothesis, fix)
                self._made[key] = rung, Subject(rung.hypothesis.name, model, fix)
            except InputError as error:
                self._faults[key] = error.faults[0]
        return key in self._made

    def _valid_among(self, choose: Callable[[], list[Candidate]]) -> list[Candidate]:
        """One that turns out not to be valid gets no probability, and the choice is made again."""
        while invalid := [each for each in choose() if not self._is_valid(*each.key)]:
            for each in invalid:
                if each.screened == -math.inf:
                    raise InputError(self._faults[each.key])
                each.screened = -math.inf
        return choose()

    def _of(self, candidate: Candidate) -> tuple[Rung, Subject]:
        return self._made[candidate.key]

    def _outsiders_among(
        self, chosen: list[Candidate], report: StageProgress
    ) -> dict[Candidate, Peaks]:
        """With their peaks. Only a cheap model is given more search than the least."""
        rough = {c: c.screened + math.log(c.prior) for c in chosen if c.screened is not None}

        def is_behind(candidate: Candidate) -> bool:
            return rough[candidate] < max(rough.values()) + math.log(NEGLIGIBLE)

        found = {}
        for each in sorted(chosen, key=lambda each: each in rough):
            target = self._of(each)[1].model.target()
            cheap = 0 < len(target.names) <= MOST_FOR_DIFFERENCES and target.cost <= DEAR
            if cheap and (each not in rough or is_behind(each)):
                report("looking for structures that are far behind", None)
                found[each] = peaks = find_peaks(target, self.seed, effort=0.0)
                masses = [peak.log_mass for peak in peaks.peaks]
                rough[each] = float(logsumexp(masses)) + math.log(each.prior)
        report("done", 1.0)
        return {c: peaks for c, peaks in found.items() if is_behind(c) and not peaks.warnings}

    def _searched_among(
        self, chosen: list[Candidate], searching: Searching
    ) -> dict[Candidate, Peaks]:
        """The peaks of the large rungs. At least two are kept, to make a comparison."""
        large = [each for each in chosen if not is_small(self._of(each)[1].model.target())]
        found = dict(zip(large, searching([self._of(each)[1] for each in large]), strict=True))
        rough = {c: float(logsumexp([p.log_mass for p in own.peaks])) for c, own in found.items()}
        for each in sorted(rough, key=lambda each: -rough[each])[2:]:
            behind = max(rough.values()) - max(rough[each], each.screened or -math.inf)
            if behind > HOPELESS + found[each].space.size:
                self._hopeless[each] = behind
                each.screened = rough[each] if each.screened is None else each.screened
        return found

    def _screening(self, report: StageProgress, checkpoints: Path | None) -> Screening | None:
        kinds = [kind for kind in PARTED if kind in self._priors]
        if not kinds or len(self._census) == 1:
            return None
        path = checkpoints and Path(f"{checkpoints}-partitions.npz")
        checkpoint = Checkpoint(path, self.whole.model.target(), (), seed=int(self.seed))
        evidence = SavedScreen(partial(self._evidence_of, kinds, report), checkpoint)
        neighbours = self.ladder.neighbours
        found = screened_partitions(neighbours, self._census, kinds, evidence, self._random, report)
        for kind in kinds:
            if all(own[kind] == -math.inf for own in found.log_evidences.values()):
                self.left_out[kind] = "None of its partitions can be fitted to these data."
                del self._priors[kind]
        self._require_rivals()
        return found

    def _evidence_of(self, kinds: list[str], report: StageProgress) -> Evidence:
        """By one model for all the partitions, if the file can be written so."""
        try:
            hypothesis, switches = self.ladder.switched(kinds)
            fix = self.ladder.held(self.whole.fix, hypothesis) or {}
            model = Model(hypothesis, fix | switches(kinds[0], self.ladder.neighbours.whole))
            if not model.parameters.names:
                return self._evidence_alone
            evidence = SwitchedEvidence(model, self.seed, report)
        except InputError:
            return self._evidence_alone
        return lambda kind, partition: evidence(fix | switches(kind, partition))

    def _evidence_alone(self, kind: str, partition: Partition) -> float:
        """With a compilation of its own."""
        if not self._is_valid(kind, partition):
            return -math.inf
        target = self._made[kind, partition][1].model.target()
        peaks = peaks_for(target, self.seed, report_for("", None), EFFORT)
        return screened(target, peaks, self.seed).fields["log_evidence"]

    def _omissions(self) -> list[dict[str, str]]:
        reasons = [(kind, self.left_out[kind]) for kind in MEANINGS if kind in self.left_out]
        reasons += [
            (kind, f"{self.ladder.name(kind, partition)} is not a valid hypothesis: {fault}")
            for (kind, partition), fault in self._faults.items()
            if kind not in self.left_out
        ]
        reasons += [
            (
                each.kind,
                f"{self._of(each)[1].name} was not sampled, because its Laplace approximation is "
                f"{behind:,.0f} behind the best in log evidence. Its probability is taken to be 0.",
            )
            for each, behind in self._hopeless.items()
        ]
        return [{"structure": kind, "reason": reason} for kind, reason in reasons]

    def _extent(self) -> dict[str, Any]:
        found = self.odds.probabilities()
        parted = [each for each in found if each.kind in PARTED]
        return {
            "partitions": round(self.odds.partitions),
            "screened": len(
                {e.partition for e in parted if e.partition and e.screened is not None}
            ),
            "sampled": len(self._sampled.intersection(parted)),
            "searched": any(each.partition is None for each in parted),
            "unsampled_probability": sum(
                found[each] for each in parted if each not in self._sampled
            ),
            "far_behind": [self._of(each)[1].name for each in self._outsiders],
        }

    def _partitions(self) -> pd.DataFrame:
        ladder, found, logs = self.ladder, self.odds.probabilities(), self.odds.log_evidences()
        rows = [
            {
                "structure": each.kind,
                "name": ladder.name(each.kind, each.partition),
                "stocks": " | ".join(map(";".join, ladder.neighbours.stocks(each.partition))),
                "prior_probability": each.prior,
                "probability": found[each],
                "log_evidence": logs[each],
                "screened_log_evidence": math.nan if each.screened is None else each.screened,
                "sampled": each in self._sampled,
            }
            for each in found
            if each.partition
        ]
        return pd.DataFrame(rows).sort_values("probability", ascending=False, ignore_index=True)


def _by_kind(prior_odds: Sequence[float] | None) -> dict[str, float]:
    odds = [1.0] * len(MEANINGS) if prior_odds is None else list(map(float, prior_odds))
    if len(odds) != len(MEANINGS) or not all(0 < each < math.inf for each in odds):
        raise refusal(
            None,
            f"With --structures, prior odds are {len(MEANINGS)} positive numbers, for "
            f"{', '.join(MEANINGS)} in that order.",
        )
    return dict(zip(MEANINGS, odds, strict=True))


def _file_name(rung: Rung) -> str:
    return f"{safe_name(rung.hypothesis.name)}.yaml"


def _exchange(result: Result, kind: str) -> dict[str, Any] | None:
    """For the area from which the largest share of the fish crosses a boundary."""
    table = result.tables["derived"]
    if kind not in PARTED[1:] or "median" not in table:
        return None
    assert result.hypothesis is not None
    name = [name for name in result.hypothesis.file.derived if name.startswith(EXCHANGE_RATE)][-1]
    row = table.loc[table.loc[table["quantity"] == name, "median"].idxmax()]
    return {"area": row["area"], "median": row["median"], "low": row["q025"], "high": row["q975"]}
