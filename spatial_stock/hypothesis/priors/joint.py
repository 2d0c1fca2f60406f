"""The joint prior of the estimated values: its density, its bounds, and a point to start from."""

from __future__ import annotations

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.arrays.terms import Constant, Source, Term
from spatial_stock.faults import Faults, refusal
from spatial_stock.hypothesis.expressions.constraints import Constraints
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS, Estimated
from spatial_stock.hypothesis.priors.normal import Deviates, normal_log_density
from spatial_stock.hypothesis.priors.parameters import Parameter, Prior
from spatial_stock.hypothesis.priors.time_series import TimeSeries, across_places, place_axis

_ONE_SD = 0.3413447


@dataclass(frozen=True, eq=False)
class _ConditionalPrior:
    """One parameter's prior, given the others. Arrays have the shape of its frame."""

    parameter: Parameter
    prior: Prior
    frame: Frame
    arguments: list[Term]
    lower: np.ndarray
    upper: np.ndarray
    truncated: bool
    first: _ConditionalPrior | None = None
    """That of the first year of a random walk."""

    def lag(self, term: Term, axis: str) -> tuple[Term, np.ndarray]:
        if axis not in self.parameter.by:
            message = f"this prior runs along the {axis}s. Add `{axis}` to `by`."
            raise refusal(self.prior.place, message)
        at = self.parameter.by.index(axis)
        places = np.indices(self.frame.shape, sparse=True)[at]
        return terms.take(term, np.maximum(places.ravel() - 1, 0), at), (places > 0) * 1.0


class JointPrior:
    def __init__(self, parameters: Sequence[Parameter], base: Frame) -> None:
        faults, self._priors = Faults(), []
        for parameter in parameters:
            if parameter.distribution is not None:
                with faults.collecting():
                    self._priors.append(_conditional(parameter, parameter.distribution, base))
        faults.raise_any()
        self.lower = _joined([each.lower for each in self._priors])
        self.upper = _joined([each.upper for each in self._priors])
        self.constraints = Constraints((self.lower, self.upper))
        self.start, self.scale = np.clip(0.5, self.lower, self.upper), np.ones_like(self.lower)
        source = Source(PARAMETERS, self.lower.shape)
        self.log_densities: dict[str, Term] = {}
        """For each parameter, by cell."""
        self.deviates: dict[str, Deviates] = {}
        """For each parameter whose prior is a normal on some scale, or nearly so."""
        self.in_order = _in_order(self._priors)
        for each in self.in_order:
            with faults.collecting():
                require_positive(each.prior, each.arguments, each.frame, self.constraints)
                name, offset = each.parameter.name, each.parameter.offset
                values = terms.gather(source, offset + terms.positions(each.frame.shape))
                self.log_densities[name] = _log_density(each, values, self.constraints)
                if deviates := _deviates(each, values):
                    self.deviates[name] = deviates
                self._place_start(each.first or each)
        faults.raise_any()

    def _place_start(self, each: _ConditionalPrior) -> None:
        from scipy import special

        parameter, family = each.parameter, each.prior.family
        evaluate = Evaluator({PARAMETERS: self.start[:, None]})
        with np.errstate(all="ignore"):
            arguments = [evaluate(term)[..., 0] for term in each.arguments]
            low, high = (family.cdf(special, end, *arguments) for end in (each.lower, each.upper))
            below, middle, above = (
                family.quantile(special, low + (high - low) * (0.5 + shift), *arguments)
                for shift in (-_ONE_SD, 0, _ONE_SD)
            )
        if not ((each.lower < middle) & (middle < each.upper) & (above > below)).all():
            raise refusal(
                each.prior.place,
                f"the prior of `{parameter.name}` has no weight between its bounds, or is too "
                "narrow or too wide to compute. Change it; to fix a parameter, use `value`.",
            )
        if parameter.initial is not None:
            middle = parameter.initial.constant(each.frame, "`initial`") + np.zeros_like(middle)
            if not ((each.lower < middle) & (middle < each.upper)).all():
                raise refusal(parameter.initial.place, "`initial` must lie inside the bounds.")
        self.start[parameter.span] = middle.ravel()
        self.scale[parameter.span] = (above - below).ravel() / 2


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0), *(array.ravel() for array in arrays)])


def require_positive(
    prior: Prior, arguments: Sequence[Term], frame: Frame, constraints: Constraints
) -> None:
    family = prior.family
    for i in family.positive:
        complaint = f"the prior's {family.arguments[i]} is {{value}}{{where}}; it must be above 0."
        least = 0.0 if arguments[i].sources else 1e-300
        constraints.add(arguments[i], frame, complaint, prior.place, low=least)


def _conditional(parameter: Parameter, prior: Prior, base: Frame) -> _ConditionalPrior:
    frame = parameter.cells.frame(base)
    support: Sequence[np.ndarray | float] = prior.family.support
    if prior.family.between_arguments:
        support = [
            end.constant(frame, f"The ends of a {prior.name} prior") for end in prior.arguments[-2:]
        ]
    lower, upper = (np.broadcast_to(end, frame.shape).astype(float) for end in support)
    if parameter.lower is not None:
        lower = np.maximum(lower, parameter.lower.constant(frame, "A bound"))
    if parameter.upper is not None:
        upper = np.minimum(upper, parameter.upper.constant(frame, "A bound"))
    if not (lower < upper).all():
        raise refusal(
            prior.place,
            f"`{parameter.name}` has no room: its prior and bounds run from "
            f"{lower[lower >= upper][0]:g} to {upper[lower >= upper][0]:g}. "
            "Put the lower end first.",
        )
    truncated = bool((lower > support[0]).any() or (upper < support[1]).any())
    arguments = [argument.bind(frame) for argument in prior.arguments]
    found = _ConditionalPrior(parameter, prior, frame, arguments, lower, upper, truncated)
    if prior.first is None:
        return found
    return replace(found, first=_conditional(parameter, prior.first, base))


def _of_series(each: _ConditionalPrior, series: TimeSeries, values: Term) -> Deviates:
    named = dict(zip(each.prior.family.arguments, each.arguments, strict=True))
    deviates, rho = series.deviates(values, named, each.lag), named["area_correlation"]
    if terms.is_filled(rho, 0):
        return deviates
    if (axis := place_axis(each.parameter.by)) is None or rho.shape[axis] > 1:
        raise refusal(
            each.prior.place,
            "`area_correlation` is one number for every pair of areas, or else of stocks. The "
            "parameter must be `by` one of these, and the correlation must not.",
        )
    return across_places(deviates, rho, axis, each.frame.shape[axis])


def _require_correlation(each: _ConditionalPrior, name: str, rho: Term, found: Constraints) -> None:
    """Among more than two places, not every pair can be opposed."""
    axis = place_axis(each.parameter.by) if name == "area_correlation" else None
    least = -1 / max(1 if axis is None else each.frame.shape[axis] - 1, 1)
    complaint = f"the prior's {name} is {{value}}{{where}}; it must lie between {least:.3g} and 1"
    complaint += ", and at neither end."
    most = 1.0 if rho.sources else 1 - 1e-12
    found.add(rho, each.frame, complaint, each.prior.place, low=least * most, high=most)


def _deviates(each: _ConditionalPrior, values: Term) -> Deviates | None:
    family = each.prior.family
    if family.series is not None:
        return _of_series(each, family.series, values)
    if family.location_scale is None:
        return None
    distance, scale = family.location_scale(values, *each.arguments)
    return Deviates(distance / scale, scale)


def _log_density(each: _ConditionalPrior, values: Term, constraints: Constraints) -> Term:
    family, place = each.prior.family, each.prior.place
    if each.truncated and family.joint:
        raise refusal(place, "this prior cannot have bounds. Put it on a log or a logit.")
    if family.series is not None:
        named = dict(zip(family.arguments, each.arguments, strict=True))
        for name in [name for name in named if name.endswith("correlation")]:
            _require_correlation(each, name, named[name], constraints)
        standard, sd, counted = _of_series(each, family.series, values)
        density = normal_log_density(standard * sd, terms.filled(0, len(sd.shape)), sd) * counted
        if (first := each.first) is None:
            return density
        require_positive(first.prior, first.arguments, first.frame, constraints)
        follows = each.lag(values, "year")[1]
        return terms.where(follows, density, _log_density(first, values, constraints))
    density = family.log_density(values, *each.arguments)
    if not each.truncated or family.improper:
        return density
    return density - terms.apply("log", _mass(each))


def _mass(each: _ConditionalPrior) -> Term:
    """The share of the prior that lies between the bounds."""
    from scipy import special

    family = each.prior.family
    if family.standardised is not None:
        ends = (
            np.clip(end, max(family.support[0], -1e30) or 1e-300, 1e30)
            for end in (each.lower, each.upper)
        )
        low, high = (family.standardised(Constant(end), *each.arguments) for end in ends)
        # Far in the upper tail, only the mirrored difference keeps its digits.
        side = terms.where(terms.apply("greater", low, 0.0), -1.0, 1.0)
        return (
            terms.apply("normal_cdf", high * side) - terms.apply("normal_cdf", low * side)
        ) * side
    subject = f"With bounds, a {each.prior.name} prior"
    arguments = [argument.constant(each.frame, subject) for argument in each.prior.arguments]
    with np.errstate(all="ignore"):
        low, high = (family.cdf(special, end, *arguments) for end in (each.lower, each.upper))
    return Constant(high - low)


def _in_order(priors: Sequence[_ConditionalPrior]) -> list[_ConditionalPrior]:
    """Each after those that its prior depends on. A circle would not be a distribution."""
    named = {each.parameter.name: each for each in priors}
    needs = {}
    for name, each in named.items():
        arguments = each.prior.arguments + (each.first.prior.arguments if each.first else ())
        parts = (part for argument in arguments for part in argument.walk())
        needs[name] = {part.cells.name for part in parts if isinstance(part, Estimated)}
        if name in needs[name] and _looks_only_back(each):
            needs[name].remove(name)
    try:
        return [named[name] for name in graphlib.TopologicalSorter(needs).static_order()]
    except graphlib.CycleError as error:
        circle = error.args[1]
        raise refusal(
            named[circle[0]].prior.place,
            f"these priors go round in a cycle: {' needs '.join(reversed(circle))}. A prior may "
            "depend on other parameters, and on earlier values of its own.",
        ) from None


def _looks_only_back(each: _ConditionalPrior) -> bool:
    span = each.parameter.span
    own = span.start + terms.positions(each.frame.shape)
    for term in terms.in_order(each.arguments + (each.first.arguments if each.first else [])):
        if isinstance(term, terms.Gather) and isinstance(term.arguments[0], Source):
            index = term.index[(term.index >= span.start) & (term.index < span.stop)]
            if not index.size:
                continue
            if term.index.ndim != own.ndim:
                return False
            # Cells that do not use the term point at the first cell that is used.
            ahead = (term.index >= own) & (term.index != index.min())
            if ahead.any():
                return False
    return each.parameter.size > 1
