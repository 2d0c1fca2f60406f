"""The posterior mode on the natural scale: the highest of all the peaks that the search found."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spatial_stock.inference.coordinates.volume import Volume
from spatial_stock.inference.mode.find import Mode, find_mode
from spatial_stock.inference.parallel.workers import one_blas_thread
from spatial_stock.inference.peaks.climbing import Surface, climb
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.progress import StageProgress
from spatial_stock.target import Target

CLIMBS = 32
POLISHED = 3
CLOSE = 2.0
"""An end of a rough climb that is this near to the highest may overtake it."""
SAME_HEIGHT = 0.01
"""Two fits that differ by less than this in log density are equally good."""
COLLAPSE = math.log(2)
"""An sd has collapsed if the joint mode has it at under half of its own posterior's peak."""
FAR, STRAY = 5.0, 3.0
"""In a peak's standard deviations."""


def highest_mode(peaks: Peaks, progress: StageProgress | None = None) -> tuple[Target, Mode]:
    """With the target whose mode it is, which differs from the search's where an sd collapses."""
    target = _rescaled(peaks)
    if target.random:
        target, mode = _marginal(target, peaks, progress)
    elif peaks.runaways.size:
        mode = _held_back(target, peaks, progress)
    else:
        with one_blas_thread():
            starts = _joint_ends(peaks)
        if not (fallen := _collapsed(peaks, starts[:, 0])).size:
            mode = _best(target, starts, progress)
            fallen = _collapsed(peaks, mode.values)
        if fallen.size:
            main = next(peak for peak in peaks.peaks if peak.volume)
            assert main.volume is not None
            target = replace(target, correction=_OnLogScale(main.volume))
            mode = find_mode(target, start=main.values, progress=progress)
            mode = replace(mode, warnings=[*mode.warnings, _of_collapse(target, fallen)])
    warnings = [*mode.warnings, *peaks.warnings, *_of_others(peaks, mode), *_of_strays(peaks, mode)]
    return target, replace(mode, warnings=warnings)


def _rescaled(peaks: Peaks) -> Target:
    """The scale of deviations is their sd at the start, which a tiny `initial` makes useless."""
    target, (centre, factor, _) = peaks.space.target, peaks.peaks[0].normal
    widths = np.linalg.norm(factor, axis=1) * np.exp(peaks.space.log_slopes(centre[:, None]))[:, 0]
    return replace(target, scale=np.where(target.scale < widths / 100, widths, target.scale))


def _marginal(target: Target, peaks: Peaks, progress: StageProgress | None) -> tuple[Target, Mode]:
    """If an sd collapses whose deviations are not random effects, they become so."""
    starts = np.transpose([peak.values for peak in peaks.peaks[: min(peaks.count, POLISHED)]])
    mode = _best(target, starts, progress)
    if peaks.hierarchy is None or not (fallen := _collapsed(peaks, mode.values)).size:
        return target, mode
    cells = np.concatenate([block.cells for block in peaks.hierarchy.components.blocks])
    random = np.setdiff1d(np.union1d(cells, target.random), peaks.space.stepped)
    if random.size == len(target.random):
        return target, mode
    target = replace(target, random=tuple(random.tolist()))
    mode = _best(target, starts[:, :1], progress)
    return target, replace(mode, warnings=[*mode.warnings, _of_collapse(target, fallen)])


def _held_back(target: Target, peaks: Peaks, progress: StageProgress | None) -> Mode:
    """There is no mode to give, so the runaways stay where most of the mass was found."""
    values = peaks.peaks[0].values
    held, room = np.isin(np.arange(values.size), peaks.runaways), 1e-6 * target.scale
    lower = np.where(held, np.maximum(values - room, target.lower), target.lower)
    upper = np.where(held, np.minimum(values + room, target.upper), target.upper)
    mode = find_mode(replace(target, lower=lower, upper=upper), start=values, progress=progress)
    failure = (
        f"There is no mode: the density rises without end as {_names(target, peaks.runaways)} "
        "nears a bound, as when a spread collapses. It is held at a rough value instead. Use "
        "`sample`, or give `random: true` to the values whose spread it sets."
    )
    return replace(mode, converged=False, warnings=[failure, *mode.warnings])


def _names(target: Target, places: np.ndarray) -> str:
    return ", ".join(dict.fromkeys(target.names[at].partition("[")[0] for at in places))


def _best(target: Target, starts: np.ndarray, progress: StageProgress | None) -> Mode:
    best = find_mode(target, start=starts[:, 0], progress=progress)
    for start in starts.T[1:]:
        mode = find_mode(target, start=start, progress=progress)
        sounder = mode.converged and not best.converged
        if mode.height > best.height + (-SAME_HEIGHT if sounder else SAME_HEIGHT):
            best = mode
    return best


def _joint_ends(peaks: Peaks) -> np.ndarray:
    """Climbs on the natural scale, on which a bound can hold a peak that has next to no mass."""
    space, random = peaks.space, np.random.default_rng(0)

    def without_jacobian(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return -space.log_slopes(points).sum(0), -space.jacobian_gradient(points)

    top = max(peak.log_density for peak in peaks.peaks)
    high = [peak for at, peak in enumerate(peaks.peaks) if not at or peak.log_density > top - 10]
    starts = [peak.normal.centre[:, None] for peak in high]
    if space.exact or space.target.cost < 10:
        normals = (high[at % len(high)].normal for at in range(CLIMBS - len(high)))
        starts += [each.colour(2 * random.standard_normal((space.size, 1))) for each in normals]
    factor, steps = high[0].normal.factor, 40 + 2 * min(space.size, 200)
    ends = climb(Surface(space, without_jacobian), np.hstack(starts), steps, factor @ factor.T)
    values = space.values(ends.points)
    sound = np.array([not _collapsed(peaks, each).size for each in values.T])
    if not sound[0]:
        return values[:, :1]
    # Of equal heights the heaviest peak's comes first, whatever the rounding.
    heights, chosen = np.where(sound, ends.heights, -np.inf), list[int]()
    while len(chosen) < POLISHED and heights.max() > ends.heights[sound].max() - CLOSE:
        level = heights > heights.max() - 5 * SAME_HEIGHT
        chosen.append(int(level.argmax()))
        heights[level] = -np.inf
    return values[:, chosen or [0]]


def _collapsed(peaks: Peaks, values: np.ndarray) -> np.ndarray:
    """The places of the parameters that have let an sd fall far below its own posterior's peak."""
    if peaks.hierarchy is None:
        return np.zeros(0, int)
    components, usual = peaks.hierarchy.components, peaks.peaks[0].values
    scales = components.scales
    probes = np.tile(usual[:, None], scales.size + 2)
    probes[scales, np.arange(scales.size)], probes[:, -2] = values[scales], values
    with np.errstate(all="ignore"):
        log_sds = components.log_sds(probes, peaks.space.target.data)
    falls = np.nan_to_num(log_sds[:, -1:] - log_sds).max(0)
    if not falls[-2] > COLLAPSE:
        return np.zeros(0, int)
    return scales[falls[:-2] >= min(COLLAPSE, falls[:-2].max())]


def _of_collapse(target: Target, fallen: np.ndarray) -> str:
    names = _names(target, fallen)
    return (
        f"At the joint mode, {names} would let an sd collapse along with its deviations, which is "
        "no estimate. So the sds are estimated with the deviations integrated out, by the Laplace "
        "approximation, and the other values are the mode given those."
    )


def _of_strays(peaks: Peaks, mode: Mode) -> Iterator[str]:
    """A mode can have a spread where there is next to no mass: at 0, or with `sd * z`, far up."""
    point = peaks.space.points(mode.values[:, None])[:, 0]
    for at in peaks.hierarchy.scales if peaks.hierarchy else ():
        normals = (peak.normal for peak in peaks.peaks[: peaks.count])
        gaps = [abs(point[at] - own.centre[at]) / np.linalg.norm(own.factor[at]) for own in normals]
        if min(gaps) > STRAY:
            yield (
                f"Do not take the mode's {peaks.space.target.names[at]} of {mode.values[at]:.3g} "
                "as an estimate of that spread: most of its posterior lies about "
                f"{peaks.peaks[0].values[at]:.3g}. Use `sample` for it."
            )


def _of_others(peaks: Peaks, mode: Mode) -> list[str]:
    """Standard errors describe one peak, so say if much of the mass lies on others."""
    point = peaks.space.points(mode.values[:, None]).clip(-1e3, 1e3)
    own = int(np.argmin([np.median(np.abs(peak.normal.whiten(point))) for peak in peaks.peaks]))
    centres = np.transpose([peak.normal.centre for peak in peaks.peaks])
    normal = peaks.peaks[own].normal
    distances = (
        np.abs(centres - normal.centre[:, None]) / np.linalg.norm(normal.factor, axis=1)[:, None]
    )
    far = distances.max(0) > FAR
    if (share := peaks.shares[far].sum()) < 0.05:
        return []
    name = peaks.space.target.names[distances[:, np.where(far, peaks.shares, 0).argmax()].argmax()]
    return [
        f"The posterior has several peaks, and about {share:.0%} of its mass lies on others than "
        f"this one; the largest differs most in {name}. The standard errors leave them out. They "
        "are listed as `peaks` in the summary, and `sample` covers them all."
    ]


@dataclass(frozen=True, eq=False)
class _OnLogScale:
    """The volume, and the Jacobian of the sds' log or logit scale, which keeps them off 0."""

    volume: Volume

    def __call__(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        added, gradient = self.volume(values)
        scales, transform = self.volume.hierarchy.scales, self.volume.transform
        with np.errstate(all="ignore"):
            gradient[scales] += 1 / (values[scales] - transform.lower)
            gradient[scales] -= 1 / (transform.upper - values[scales])
            points = transform.to_unconstrained(values[scales])
            return added + transform.log_jacobian(points), gradient
