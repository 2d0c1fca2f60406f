"""A hypothesis made ready to run."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator, terms_in
from spatial_stock.arrays.terms import Source, Term
from spatial_stock.faults import Faults
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.library import TableUse
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.expressions.sized import doubtful_keys
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.loading import within_limits
from spatial_stock.model import derived, warnings
from spatial_stock.model.build.assemble import plan_engine, with_per_recruit
from spatial_stock.model.build.context import BuildContext
from spatial_stock.model.build.outputs import output
from spatial_stock.model.density import LogPosterior
from spatial_stock.model.evaluation import Evaluation
from spatial_stock.model.labelled import Labelled
from spatial_stock.model.parameters import Parameters
from spatial_stock.model.prior_quantiles import PriorQuantiles
from spatial_stock.model.process_error import SurvivalProcessError
from spatial_stock.model.recentring import recentred
from spatial_stock.model.tags import TagObservation
from spatial_stock.model.thresholds import JUMPS, thresholds_in
from spatial_stock.model.variance_components import errors_of
from spatial_stock.observations.observation import Observation
from spatial_stock.target import FeasibilityBoundary, Target, Threshold
from spatial_stock.version import __version__

LOG_PENALTY = Source("log penalty", (1,))
"""For the catch that could not be taken, as a term for `Model.evaluate_terms`."""
_CELLS_IN_A_BATCH = 10_000
"""Of the state: so many stay in a core's cache, with all that a step makes of them."""
_WORK_IN_A_BATCH = 4_000
"""In units of a target's cost: what the observations keep of so much fits in the next cache."""
_CELLS_IN_NUMPY = 4_000_000
"""Of the whole history, over the draws that NumPy runs at once."""
_FOLD = "the equilibrium catch of the start can only just be sustained"


class Model:
    """Building one finishes the checking of a hypothesis. `fixed` holds parameters at values."""

    def __init__(self, hypothesis: Hypothesis, fixed: Mapping[str, Any] | None = None) -> None:
        self.hypothesis = hypothesis
        self.parameters = Parameters(hypothesis, fixed)
        self.base = Frame(hypothesis.space, outputs=output)
        """The frame of anything that may see the model's outputs."""
        self._warnings: list[str] = []
        with within_limits(hypothesis.file.place()):
            self._plan(Constraints(self.parameters.bounds))
        self.components = [each for whole in self.observations for each in whole.components]
        held = self.parameters.held
        observed = {key: array for each in self.components for key, array in each.data().items()}
        self.data: dict[str, Any] = {"held": held[~np.isnan(held)], "observed": observed}
        self._start = self._survival.start(self.posterior, self.data, self.parameters.free)
        prior, deviates = hypothesis.prior, hypothesis.prior.deviates | self._survival.deviates
        self.prior_quantiles = PriorQuantiles.of(prior, self.posterior, self._start)
        stepped = {index for index, _ in self._thresholds}
        self._errors = errors_of(
            prior, deviates, self.components, self.posterior, self.parameters.free, stepped
        )
        self._refuse_the_impossible()

    def _plan(self, constraints: Constraints) -> None:
        hypothesis, faults = self.hypothesis, Faults()
        context = BuildContext(hypothesis, hypothesis.history, constraints)
        engine = None
        with faults.collecting():
            engine, self.demands = plan_engine(context, self._warnings)
        self.observations, self._reported = list[Observation](), list[derived.Reported]()
        for name in hypothesis.observed:
            with faults.collecting():
                if name not in hypothesis.releases:
                    self.observations.append(Observation(name, hypothesis, self.base, constraints))
                elif engine is not None:
                    self.observations.append(TagObservation(name, context, self.base, engine.year))
        with faults.collecting():
            self._reported += [
                derived.bound(each, self.base) for each in derived.reported(hypothesis)
            ]
        with faults.collecting():
            self._survival = SurvivalProcessError(hypothesis)
            log_prior = self._log_prior(constraints)
        faults.raise_any()
        assert engine is not None

        likelihoods = {each.name: each.log_likelihood for each in self.observations}
        wanted = [log_prior, *likelihoods.values(), *(each.term for each in self._reported)]
        engine = with_per_recruit(self._survival.within(engine), context, wanted)
        free = np.isnan(self.parameters.held)
        order = np.argsort(np.argsort(~free, kind="stable"))
        unproved = tuple({**hypothesis.prior.constraints.open, **constraints.open}.values())
        self.posterior = LogPosterior(engine, order, log_prior, likelihoods, unproved)
        self._thresholds, jumps = thresholds_in(
            [*terms_in(engine), *likelihoods.values(), log_prior]
        )
        self._warnings += [
            *constraints.notes,
            *warnings.unreachable(hypothesis, engine, constraints),
        ]
        self._warnings += [JUMPS] * jumps
        stepped = {index for index, _ in self._thresholds}
        self._recentring = recentred(hypothesis, self.posterior, stepped, np.flatnonzero(free))

    def _log_prior(self, constraints: Constraints) -> Term:
        hypothesis, free = self.hypothesis, np.isnan(self.parameters.held)
        total: Term = terms.filled(0, 1)
        densities = hypothesis.prior.log_densities | self._survival.log_densities
        for each in hypothesis.parameters:
            if each.prior:
                mask = free[each.span].reshape(each.cells.shape or (1,))
                total += derived.total(densities[each.name], mask)
        for prior in hypothesis.derived_priors:
            total += derived.log_derived_prior(prior, self.base, constraints)
        for written in hypothesis.file.penalties.values():
            total -= hypothesis.read(written).bind(self.base)
        for written in hypothesis.file.fit_penalties.values():
            hypothesis.read(written).bind(self.base)  # Only to find its faults before a fit does.
        return total

    def _refuse_the_impossible(self) -> None:
        """Name each row that is above 0 where, at two unrelated points, the model predicts 0."""
        if not self.components:
            return
        target, faults = self.target(), Faults()
        room = np.minimum(
            target.scale, np.minimum(target.start - target.lower, target.upper - target.start)
        )
        shifts = np.random.default_rng(0).uniform(0.1, 0.5, (len(room), 2)) * [1, -1]
        points = target.start[:, None] + room[:, None] * shifts
        with np.errstate(all="ignore"):
            run = self.posterior.run(
                points, self.data, [c.likelihood.needed for c in self.components]
            )
            for each in self.components:
                with faults.collecting():
                    each.rows.refuse(
                        (run.evaluate(each.likelihood.needed) == 0).all(1) & (each.rows.values > 0),
                        "this is above 0 ({row}), where the model can have nothing: no fish, no "
                        "catch or no selectivity. Change the model, or pool or leave out the row.",
                    )
        faults.raise_any()

    @property
    def warnings(self) -> list[str]:
        found = [
            *warnings.about_the_file(self.hypothesis),
            *self.parameters.warnings,
            *self._warnings,
            *(warning for each in self.observations for warning in each.warnings),
        ]
        used = [each.of for each in (*self.hypothesis.derived, *self.hypothesis.derived_priors)]
        for quantity in (*used, *(each.measured for each in self.components)):
            found += doubtful_keys(quantity)[:1]
        return list(dict.fromkeys(found))

    def table_uses(self) -> list[TableUse]:
        return [view.use() for view in self.hypothesis.store.views]

    def target(self) -> Target:
        prior, free, space = self.hypothesis.prior, self.parameters.free, self.hypothesis.space
        positions = {int(index): position for position, index in enumerate(free)}
        thresholds = tuple(
            Threshold(positions[index], value)
            for index, value in sorted(self._thresholds)
            if index in positions and prior.lower[index] < value < prior.upper[index]
        )
        digest = hashlib.blake2b(
            repr((__version__, self.hypothesis.document)).encode(), digest_size=16
        )
        for content in (*self.hypothesis.files.values(), self.parameters.held.tobytes()):
            digest.update(content)
        fished = self.posterior.engine.start.fished
        draws = _CELLS_IN_A_BATCH / (len(space.nodes) * len(space.ages))
        history = len(space.years) * len(space.step_lengths) * len(space.nodes) * len(space.ages)
        others = sum(term.size for term in terms.in_order(self.posterior.terms) if term.sources)
        cost = (2 * history + others / 2) / 1000
        draws = min(draws, _WORK_IN_A_BATCH / cost)
        return Target(
            self.parameters.names,
            prior.lower[free],
            prior.upper[free],
            self._start[free],
            prior.scale[free],
            log_density=self.posterior,
            data=self.data,
            thresholds=thresholds,
            batch=int(2 ** min(np.log2(draws) // 1, 8)) if draws >= 16 else 4,
            fingerprint=digest.hexdigest(),
            recentring=self._recentring,
            random=self.parameters.random({each.position for each in thresholds}),
            boundary=FeasibilityBoundary(self.posterior.margin, _FOLD) if fished else None,
            prior_quantiles=self.prior_quantiles,
            variance_components=self._errors,
            cost=cost,
        )

    def evaluate(self, vector: np.ndarray) -> Evaluation:
        vector = np.asarray(vector, float)
        return Evaluation(self.hypothesis, self.components, self.posterior, self.data, vector)

    def evaluate_terms(self, wanted: Sequence[Term], values: np.ndarray) -> list[np.ndarray]:
        """Each term at `values[free, draw]`, with a last axis of draws, by NumPy in batches.

        `LOG_PENALTY` may be among them. The dynamics run only if a term needs them.
        """
        space = self.hypothesis.space
        cells = len(space.years) * len(space.nodes) * len(space.ages) * max(len(space.lengths), 1)
        size, batches = int(np.clip(_CELLS_IN_NUMPY // cells, 1, 256)), []
        dynamic = any(source != PARAMETERS for term in wanted for source in term.sources)
        if dynamic and len(values) and values.shape[1] > 2 * size:
            # Resampling repeats draws, and each need run only once.
            distinct, places = np.unique(values, axis=1, return_inverse=True)
            if distinct.shape[1] < values.shape[1] - size:
                return [a.take(places.ravel(), -1) for a in self.evaluate_terms(wanted, distinct)]
        for first in range(0, values.shape[1], size):
            batch = np.ascontiguousarray(values[:, first : first + size])
            with np.errstate(all="ignore"):
                if dynamic:
                    run = self.posterior.run(batch, self.data, wanted)
                    evaluate = run.evaluate.given({LOG_PENALTY.name: run.log_penalty[None]})
                else:
                    evaluate = Evaluator({PARAMETERS: self.parameters.whole(batch)})
                arrays = [np.asarray(evaluate(term)) for term in wanted]
            batches.append([np.broadcast_to(a, (*a.shape[:-1], batch.shape[1])) for a in arrays])
        # One batch is not copied, so that a constant term takes no room for its draws.
        return [np.concatenate(b, -1) if b[1:] else b[0] for b in zip(*batches, strict=True)]

    @property
    def derived_cells(self) -> int:
        """Of all the derived quantities, at one draw."""
        return sum(math.prod(each.cells.shape) for each in self._reported)

    def derived(self, values: np.ndarray) -> dict[str, Labelled]:
        """For `values[free, draw]`."""
        return self.derived_with([], values)[0]

    def derived_with(
        self, also: Sequence[Term], values: np.ndarray
    ) -> tuple[dict[str, Labelled], list[np.ndarray]]:
        """With further terms, from the same run of the dynamics."""
        arrays = self.evaluate_terms([*also, *(each.term for each in self._reported)], values)
        pairs = zip(self._reported, arrays[len(also) :], strict=True)
        return {r.cells.name: r.labelled(a) for r, a in pairs}, arrays[: len(also)]
