"""The two methods behind one interface: a sampler turns a count of photons and a seed into a batch."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcphoton.optics import Medium
from mcphoton.transport._analog import ANALOG_WORKSPACE, count_photons
from mcphoton.transport._cuts import choose_cuts, relative_decay_rate
from mcphoton.transport._geometry import Geometry
from mcphoton.transport._paths import AIM_REACH, LATE, PLAIN, VERTEX, WITH_TAIL
from mcphoton.transport._plan import pack_plan, relies_on_tails, rough_diffuse_score
from mcphoton.transport._scene import new_workspace, pack_scene
from mcphoton.transport._scores import OVERHEAD_COLLISIONS, Batch
from mcphoton.transport._tally import (
    COLLISIONS,
    HISTORIES,
    SCORE_COLUMNS,
    SUM,
    SUM_OF_FOURTHS,
    SUM_OF_SQUARES,
)
from mcphoton.transport._weighted import WEIGHTED_WORKSPACE, weigh_photons

# What a cell must show before it counts as converged.
_LEAST_HITS = 100
_LEAST_HITS_DIFFUSE_IN_NARROW_VIEW = 3000  # with fewer, rare large scores are missed and gains run low
_LEAST_SHARE_OF_DIFFUSE = 1e-5

# How tuning shares out the effort. These change the variance and never the mean.
_DEFENSIVE_EFFORT = 0.15
_MOST_DOUBT = 0.7
_DIFFUSE_EFFORT, _NOTABLE_SHARE = 0.7, 0.003


class Sampler(Protocol):
    """Scores times exp(`log_scale`) are shares of the transmitted power."""

    log_scale: float
    least_plausible_mean: float  # below this, the light that matters has not been found yet
    least_effective_hits: int  # for an error bar that can be trusted, however loose the tolerance
    first_photons: int
    collisions_per_batch: float  # some 10 ms, so that threads share work evenly and stop promptly
    collision_budget: float  # about a minute, for a cell whose user set no limit

    def trace(self, photons: int, seed: np.random.SeedSequence) -> Batch: ...


class AnalogSampler:
    log_scale = least_plausible_mean = 0.0
    least_effective_hits = _LEAST_HITS
    first_photons, collisions_per_batch, collision_budget = 4096, 3e6, 1e10

    def __init__(self, medium: Medium, geometry: Geometry) -> None:
        self._scene = pack_scene(medium, geometry)

    def trace(self, photons: int, seed: np.random.SeedSequence) -> Batch:
        work = new_workspace(ANALOG_WORKSPACE, self._scene, seed)
        count_photons(work, photons)
        counts = work["counts"]
        scores = np.zeros((1, SCORE_COLUMNS))
        scores[0, [HISTORIES, COLLISIONS]] = photons, counts["collisions"]
        scores[0, SUM : SUM_OF_FOURTHS + 1] = counts["received"]
        fates = np.array([counts[name] for name in ("reflected", "transmitted", "absorbed")])
        return Batch(scores, work["arrivals"]["by_delay"], work["arrivals"]["by_order"], fates)


class WeightedSampler:
    """Shares its histories among strategies: each angle cut with and without a tail, and a late start.

    Any shares give the same mean, and `adapt` moves them toward the least variance for the time spent.
    """

    first_photons, collisions_per_batch, collision_budget = 500, 2e5, 1e9

    def __init__(self, medium: Medium, geometry: Geometry) -> None:
        self._scene = pack_scene(medium, geometry)
        cuts = choose_cuts(medium, geometry.length_m)
        decay_per_m = medium.extinction_per_m * np.array(
            [relative_decay_rate(medium.phase, medium.albedo, cut) for cut in cuts]
        )
        self._plan = pack_plan(medium, geometry, cuts, decay_per_m)
        strategies = [(kind, cut) for cut in range(len(cuts)) for kind in (PLAIN, WITH_TAIL)]
        if self._plan["late_start_m"] > 0:
            strategies.append((LATE, len(cuts) - 1))
        self._kinds, self._cuts = np.array(strategies).T
        self._shares = np.full(len(strategies), 1 / len(strategies))
        # Scaled so that fourth powers of the scores stay in range at any optical depth.
        self.log_scale = float(-decay_per_m[-1] * geometry.length_m)
        # How much more often than nature each strategy draws the paths that it can draw.
        skipped_m = (self._kinds == LATE) * self._plan["late_start_m"]
        depths = (
            decay_per_m[self._cuts] * (geometry.length_m - skipped_m) + medium.extinction_per_m * skipped_m
        )
        self._boosts = np.exp(depths + self.log_scale)

        self._diffuse_mean = rough_diffuse_score(medium, geometry)
        self.least_plausible_mean = _LEAST_SHARE_OF_DIFFUSE * self._diffuse_mean
        best_kind = WITH_TAIL if relies_on_tails(medium, geometry) else PLAIN
        is_hard = best_kind == WITH_TAIL and self._diffuse_mean > 0
        self.least_effective_hits = _LEAST_HITS_DIFFUSE_IN_NARROW_VIEW if is_hard else _LEAST_HITS
        self._finds_diffuse = (self._kinds == best_kind) & (self._cuts >= len(cuts) - 2)

    def adapt(self, batch: Batch) -> None:
        """Give more histories to the strategies whose scores were large for their cost."""
        histories = batch.scores[:, HISTORIES]
        cost = batch.scores[:, COLLISIONS] / histories + OVERHEAD_COLLISIONS
        effort = np.sqrt(batch.scores[:, SUM_OF_SQUARES] * histories * cost)
        effort = effort / effort.sum() if effort.any() else np.full(effort.size, 1 / effort.size)
        # No strategy is starved: light that it alone finds may not have shown up yet.
        wanted = (1 - _DEFENSIVE_EFFORT) * effort + _DEFENSIVE_EFFORT / effort.size
        if self._diffuse_mean > _NOTABLE_SHARE * batch.mean:
            wanted += _DIFFUSE_EFFORT * self._finds_diffuse / self._finds_diffuse.sum()
        # A round that a few scores dominate moves the shares only part of the way.
        doubt = _MOST_DOUBT * math.sqrt(batch.error[1])
        spent = histories * cost
        shares = ((1 - doubt) * wanted / wanted.sum() + doubt * spent / spent.sum()) / cost
        self._shares = shares / shares.sum()

    def _deal(self, photons: int) -> NDArray[np.int64]:
        """Histories for each strategy: two at least, and `photons` in all."""
        spare = photons - 2 * self._shares.size
        dealt = np.diff(np.round(np.cumsum(self._shares) * spare), prepend=0)
        return np.asarray(dealt + 2, dtype=np.int64)

    def trace(self, photons: int, seed: np.random.SeedSequence) -> Batch:
        histories = self._deal(photons)
        orders = np.column_stack([self._kinds, self._cuts, histories])
        density = np.zeros_like(self._plan["density"])
        density[self._kinds, self._cuts] = histories / photons * self._boosts
        capacity = 4 * AIM_REACH
        while True:
            work = new_workspace(WEIGHTED_WORKSPACE, self._scene, seed)
            work["plan"] = self._plan
            work["plan"]["density"] = np.cumsum(density[:, ::-1], axis=1)[:, ::-1]
            scores = np.zeros((len(orders), SCORE_COLUMNS))
            if weigh_photons(work, np.empty(capacity, VERTEX), np.empty(capacity, VERTEX), orders, scores):
                return Batch(scores, work["arrivals"]["by_delay"], work["arrivals"]["by_order"])
            capacity *= 16  # the same seed draws the same paths again, so none is dropped for its length
