"""The weighted method: photons carry absorption as a weight, and are aimed at the receiver as they go."""

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from mcphoton._jit import Record, compiled, inlined, kernel
from mcphoton._units import Floats
from mcphoton.transport._aiming import aim, turn_freely
from mcphoton.transport._balance import score_route
from mcphoton.transport._chains import CHAINS, restart_chains, scatter
from mcphoton.transport._lanes import ANGLE_BINS, GENERATORS, SPARES, launch, next_spare
from mcphoton.transport._paths import (
    AIM_REACH,
    LATE,
    PLAN,
    STRATEGY,
    VERTEX,
    WITH_TAIL,
    direction_of,
    is_point_blank,
    near_pivot_path_m,
    place,
    position_of,
)
from mcphoton.transport._scene import SCENE, distance_to_face_m, is_received
from mcphoton.transport._splitting import last_fork, split_or_kill
from mcphoton.transport._tally import ARRIVALS, COLLISIONS, HISTORIES, SUM_OF_FOURTHS
from mcphoton.transport._vectors import Vector, plus, scaled

WEIGHTED_WORKSPACE = np.dtype(
    [
        ("generators", GENERATORS),
        ("chains", CHAINS),
        ("spares", SPARES),
        ("scene", SCENE),
        ("plan", PLAN),
        ("strategy", STRATEGY),
        ("tail", VERTEX, AIM_REACH + 1),
        ("arrivals", ARRIVALS),
    ],
    align=True,
)


@inlined
def _aim_in_flight(
    work: Record, path: Record, route: Record, last: int, direction: Vector, at_m: float
) -> None:
    """Aim from a pivot: an extra collision, which the photon itself flies through."""
    if work.strategy.kind == LATE and at_m < work.plan.late_start_m:
        return
    start, pivot = path[u64(last)], path[u64(last + 1)]
    place(pivot, plus(position_of(start), scaled(direction, at_m - start.path_m)), direction, at_m)
    pivot.log_weight = start.log_weight
    work.strategy.collisions += 1
    if work.strategy.kind != WITH_TAIL and is_point_blank(work.scene, work.plan, pivot):
        turn_freely(work, path, last + 1)
    else:
        aim(work, path, route, last + 1)


@compiled
def _follow_photon(work: Record, path: Record, route: Record) -> bool:
    """Trace one history, depth first. False if its path outgrew the arrays."""
    scene, strategy = work.scene, work.strategy
    position, direction = launch(scene, work.generators, work.spares)
    free_paths, phase, _, _ = next_spare(work.generators, work.spares)
    place(path[0], position, direction, 0.0)
    path[0].log_weight, path[0].next_pivot_m = 0.0, phase * scene.length_m
    near_pivot_m = near_pivot_path_m(work.plan, scene.length_m, next_spare(work.generators, work.spares)[1])
    last = 0
    if strategy.kind == LATE:
        free_paths += work.plan.late_start_m / strategy.free_path_m
        # So that it counts as a fresh photon where it starts. Its strategy's density makes up for this.
        path[0].log_weight = (strategy.loss_per_m - strategy.decay_per_m) * work.plan.late_start_m
    elif scene.divergence_sigma_rad > 0:
        aim(work, path, route, last)

    while last + 2 * AIM_REACH + 2 < path.size:
        start, end = path[u64(last)], path[u64(last + 1)]
        position = position_of(start)
        flight_m = free_paths * strategy.free_path_m
        leaves = not 0 <= position[2] + flight_m * direction[2] <= scene.length_m
        if leaves:
            flight_m = distance_to_face_m(scene, position[2], direction[2])

        pivot_m = start.next_pivot_m
        while pivot_m < start.path_m + flight_m:
            _aim_in_flight(work, path, route, last, direction, pivot_m)
            pivot_m += scene.length_m
        if start.path_m <= near_pivot_m < start.path_m + flight_m:
            _aim_in_flight(work, path, route, last, direction, near_pivot_m)

        place(end, plus(position, scaled(direction, flight_m)), direction, start.path_m + flight_m)
        if not leaves:
            end.next_pivot_m = pivot_m
            split_or_kill(work, end, start.log_weight, strategy.decay_per_m * end.z_m)
            last += 1
        elif last > 0 and is_received(scene, position_of(end), direction):
            score_route(work, path, last + 1, last + 1, start.log_weight)
        last = last_fork(path, last, 0)
        if last == 0:
            return True
        direction, path[u64(last)].angle_bin, free_paths = scatter(work, direction_of(path[u64(last)]))
    return False


@inlined
def _adopt_strategy(work: Record, kind: int, cut: int) -> None:
    scene, plan, strategy = work.scene, work.plan, work.strategy
    kept_share = plan.cut_bins[cut] / ANGLE_BINS
    strategy.kind = kind
    strategy.free_path_m = 1 / (plan.scattering_per_m * kept_share)
    strategy.loss_per_m = scene.extinction_per_m * (1 - scene.albedo * kept_share)
    strategy.decay_per_m = plan.cut_decay_per_m[cut]
    strategy.collisions = 0
    if work.chains.bins_in_use != plan.cut_bins[cut]:
        restart_chains(work.chains, plan.cut_bins[cut])


@kernel
def weigh_photons(
    work: Record, path: Record, route: Record, orders: NDArray[np.int64], scores: Floats
) -> bool:
    """Trace each order of (kind, cut, histories) into a row of `scores`. False if a path outgrew `path`."""
    strategy = work.strategy
    for row in range(len(orders)):
        _adopt_strategy(work, orders[row, 0], orders[row, 1])
        for _ in range(orders[row, 2]):
            strategy.score = 0.0
            if not _follow_photon(work, path, route):
                return False
            strategy.history += 1
            power = 1.0
            for column in range(HISTORIES, SUM_OF_FOURTHS + 1):
                scores[row, column] += power
                power *= strategy.score
        scores[row, COLLISIONS] = strategy.collisions
    return True
