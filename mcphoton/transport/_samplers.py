"""The two methods behind one interface: a sampler turns a count of photons and a seed into a batch."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcphoton._jit import Record
from mcphoton._units import Floats
from mcphoton.optics import Medium
from mcphoton.transport._analog import ANALOG_WORKSPACE, count_photons
from mcphoton.transport._cuts import choose_cuts, relative_decay_rate
from mcphoton.transport._geometry import Geometry
from mcphoton.transport._paths import AIM_REACH, EITHER, PLAN, VERTEX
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

# These change the variance and never the mean. Each was chosen by timing the reference cases.
_LEAST_COLLISIONS_PER_LENGTH = 0.3
_NEAR_PIVOT_SCALE = 0.5
_TAIL_REACH_TRANSPORT_PATHS = 5
_TAIL_REACH_OVER_KNEE = 100
_DEFENSIVE_EFFORT = 0.2


class Sampler(Protocol):
    """Scores times exp(`log_scale`) are shares of the transmitted power."""

    log_scale: float
    first_photons: int
    collisions_per_batch: float  # some 10 ms, so that threads share work evenly and stop promptly
    collision_budget: float  # about a minute, for a cell whose user set no limit

    def trace(self, photons: int, seed: np.random.SeedSequence) -> Batch: ...


class AnalogSampler:
    log_scale = 0.0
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
    """Shares its histories among strategies: each angle cut, with and without a tail.

    Any shares give the same mean, and `adapt` moves them toward the least variance for the time spent.
    """

    first_photons, collisions_per_batch, collision_budget = 500, 2e5, 1e9

    def __init__(self, medium: Medium, geometry: Geometry) -> None:
        self._scene = pack_scene(medium, geometry)
        cuts = choose_cuts(medium, geometry.length_m)
        decay_per_m = medium.extinction_per_m * np.array(
            [relative_decay_rate(medium.phase, medium.albedo, cut) for cut in cuts]
        )
        self._plan = _plan(medium, geometry, cuts, decay_per_m)
        # Scaled so that fourth powers of the scores stay in range at any optical depth.
        self.log_scale = float(-decay_per_m[-1] * geometry.length_m)
        self._cut_density = np.exp(decay_per_m * geometry.length_m + self.log_scale)
        self._shares = np.full(2 * len(cuts), 0.5 / len(cuts))

    def adapt(self, batch: Batch) -> None:
        """Give more histories to the strategies whose scores were large for their cost."""
        histories = batch.scores[:, HISTORIES]
        cost = batch.scores[:, COLLISIONS] / histories + OVERHEAD_COLLISIONS
        effort = np.sqrt(batch.scores[:, SUM_OF_SQUARES] * histories * cost)
        if effort.any():
            # No strategy is starved: light that it alone finds may not have shown up yet.
            shares = (
                (1 - _DEFENSIVE_EFFORT) * effort / effort.sum() + _DEFENSIVE_EFFORT / effort.size
            ) / cost
            self._shares = shares / shares.sum()

    def _deal(self, photons: int) -> NDArray[np.int64]:
        """Histories by [tail?, cut]: two for each strategy at least, and `photons` in all."""
        spare = photons - 2 * self._shares.size
        dealt = np.round(np.cumsum(self._shares) * spare).astype(np.int64)
        return (np.diff(dealt, prepend=0) + 2).reshape(2, -1)

    def trace(self, photons: int, seed: np.random.SeedSequence) -> Batch:
        histories = self._deal(photons)
        cuts = histories.shape[1]
        density = np.cumsum((histories / photons * self._cut_density)[:, ::-1], axis=1)[:, ::-1]
        capacity = 4 * AIM_REACH
        while True:
            work = new_workspace(WEIGHTED_WORKSPACE, self._scene, seed)
            work["plan"] = self._plan
            work["plan"]["histories"][:, :cuts] = histories
            work["plan"]["density"][:EITHER, :cuts] = density
            work["plan"]["density"][EITHER, :cuts] = density.sum(axis=0)
            scores = np.zeros((2, cuts, SCORE_COLUMNS))
            if weigh_photons(work, np.empty(capacity, VERTEX), np.empty(capacity, VERTEX), scores):
                arrivals = work["arrivals"]
                return Batch(scores.reshape(2 * cuts, -1), arrivals["by_delay"], arrivals["by_order"])
            capacity *= 16  # the same seed draws the same paths again, so none is dropped for its length


def _plan(medium: Medium, geometry: Geometry, cuts: list[int], decay_per_m: Floats) -> Record:
    length_m = geometry.length_m
    scattering_per_m = medium.extinction_per_m * medium.albedo
    plan = np.zeros(1, PLAN)[0]
    plan["cuts"] = len(cuts)
    plan["cut_bins"][: len(cuts)] = cuts
    plan["cut_decay_per_m"][: len(cuts)] = decay_per_m
    # In a thin medium collisions are made more frequent, so that many photons have one.
    plan["collision_rate_per_m"] = max(scattering_per_m, _LEAST_COLLISIONS_PER_LENGTH / length_m)
    plan["log_boost"] = math.log(plan["collision_rate_per_m"] / scattering_per_m)
    lobe_rad = min(2 * math.asin(math.sqrt(medium.phase.haversine_quantiles(0.25))), geometry.fov_rad)
    spot_m = max(geometry.aperture_radius_m, geometry.beam_sigma_m, geometry.divergence_sigma_rad * length_m)
    plan["near_pivot_scale_m"] = _NEAR_PIVOT_SCALE * spot_m / lobe_rad
    transport_path_m = 1 / (scattering_per_m * (1 - medium.phase.asymmetry))
    plan["tail_reach_m"] = min(length_m, _TAIL_REACH_TRANSPORT_PATHS * transport_path_m)
    plan["tail_knee_m"] = plan["tail_reach_m"] / _TAIL_REACH_OVER_KNEE
    plan["tail_log_span"] = math.log1p(_TAIL_REACH_OVER_KNEE)
    return plan
