"""Aiming: draw a chain of collisions from a pivot, then turn it rigidly so that it ends on a target.

The target is a point of the aperture, or the far end of a tail traced backward from one.
"""

import math

from numpy import uint64 as u64

from mcphoton._jit import Record, compiled, inlined
from mcphoton.transport._balance import angle_bin_between, score_route
from mcphoton.transport._chains import scatter
from mcphoton.transport._lanes import ANGLE_BINS, deflect, next_spare
from mcphoton.transport._paths import AIM_REACH, WITH_TAIL, direction_of, place, position_of
from mcphoton.transport._scene import distance_to_face_m, is_in_view, is_received
from mcphoton.transport._splitting import last_fork, split_or_kill
from mcphoton.transport._vectors import Vector, dot, minus, plus, rotated, rotation_between, scaled


@inlined
def _draw_target(work: Record) -> int:
    """Fill the tail from the aperture backward. Returns the index of its far end, or −1 if it failed.

    A tail's vertices hold their distance from the aperture and the direction in which light leaves them.
    """
    scene, plan, tail = work.scene, work.plan, work.tail
    free_paths, area_share, cosine, sine = next_spare(work.generators, work.spares)
    radius_m = scene.aperture_radius_m * math.sqrt(area_share)
    position = (radius_m * cosine, radius_m * sine, scene.length_m)
    if work.strategy.kind != WITH_TAIL:
        place(tail[0], position, (0.0, 0.0, 1.0), 0.0)
        return 0

    _, view_share, cosine, sine = next_spare(work.generators, work.spares)
    tilt_squared = plan.tilt_knee * math.expm1(view_share * plan.tilt_log_span)
    direction = (
        math.sqrt(tilt_squared) * cosine,
        math.sqrt(tilt_squared) * sine,
        math.sqrt(1 - tilt_squared),
    )
    place(tail[0], position, direction, 0.0)
    length_m = plan.tail_knee_m * math.expm1(next_spare(work.generators, work.spares)[1] * plan.tail_log_span)
    path_m = 0.0
    for k in range(1, AIM_REACH + 1):
        flight_m = free_paths * work.strategy.free_path_m
        is_last = path_m + flight_m >= length_m
        flight_m = min(flight_m, length_m - path_m)
        position, path_m = minus(position, scaled(direction, flight_m)), path_m + flight_m
        if not 0 <= position[2] < scene.length_m:
            break
        place(tail[u64(k)], position, direction, path_m)
        if is_last:
            return k
        direction, tail[u64(k)].angle_bin, free_paths = scatter(work, direction)
        work.strategy.collisions += 1
    return -1


@compiled
def _close_route(
    work: Record, path: Record, route: Record, pivot: int, last: int, far_end: int, log_weight: float
) -> None:
    """Turn path[pivot:last + 1] about its first vertex so that its last lies on the target, and score it."""
    scene, tail = work.scene, work.tail
    if last + far_end == 1:
        return  # ballistic light, which is computed exactly
    centre, target = position_of(path[u64(pivot)]), position_of(tail[u64(far_end)])
    rotation = rotation_between(minus(position_of(path[u64(last)]), centre), minus(target, centre))
    arriving = rotated(direction_of(path[u64(last)]), rotation)
    if far_end == 0 and not is_in_view(scene, arriving):
        return
    for k in range(pivot + 1, last):
        vertex = path[u64(k)]
        position = plus(centre, rotated(minus(position_of(vertex), centre), rotation))
        if not 0 <= position[2] <= scene.length_m:
            return
        place(route[u64(k)], position, rotated(direction_of(vertex), rotation), vertex.path_m)
        route[u64(k)].angle_bin = vertex.angle_bin
    place(route[u64(last)], target, arriving, path[u64(last)].path_m)
    for k in range(pivot + 1):
        route[u64(k)] = path[u64(k)]

    leaving = direction_of(route[u64(pivot + 1)])
    if pivot > 0:
        route[u64(pivot)].angle_bin = angle_bin_between(scene, direction_of(route[u64(pivot)]), leaving)
        if route[u64(pivot)].angle_bin < 0:
            return
    if far_end > 0:
        route[u64(last)].angle_bin = angle_bin_between(scene, arriving, direction_of(tail[u64(far_end)]))
        if route[u64(last)].angle_bin < 0:
            return
    total_m = path[u64(last)].path_m + tail[u64(far_end)].path_m
    for k in range(far_end):
        vertex, joined = tail[u64(k)], route[u64(last + far_end - k)]
        place(joined, position_of(vertex), direction_of(tail[u64(k + 1)]), total_m - vertex.path_m)
        joined.angle_bin = vertex.angle_bin
    score_route(work, route, last + far_end, last, log_weight)


@inlined
def _distance_to_sphere_m(offset: Vector, direction: Vector, radius_m: float) -> float:
    """How far a photon flies from `offset`, inside a sphere about the origin, before it leaves it."""
    outward_m = dot(offset, direction)
    return math.sqrt(max(outward_m**2 + radius_m**2 - dot(offset, offset), 0.0)) - outward_m


@compiled
def aim(work: Record, path: Record, route: Record, pivot: int) -> None:
    """Score the light that turns at path[pivot] and goes on to the receiver. Overwrites later vertices."""
    strategy = work.strategy
    far_end = _draw_target(work)
    if far_end < 0:
        return
    centre = position_of(path[u64(pivot)])
    sight = minus(position_of(work.tail[u64(far_end)]), centre)
    radius_m = math.sqrt(dot(sight, sight))
    # The chain's promise grows with its distance from the pivot, and is full on the target's sphere.
    promise_at_pivot = strategy.decay_per_m * (work.scene.length_m - radius_m)
    promise_at_pivot -= strategy.loss_per_m * work.tail[u64(far_end)].path_m

    # Starting along the line of sight makes the chain's twist about that line uniform.
    last, direction = pivot, scaled(sight, 1 / radius_m)
    free_paths = next_spare(work.generators, work.spares)[0]
    while True:
        start, end = path[u64(last)], path[u64(last + 1)]
        offset = minus(position_of(start), centre)
        flight_m = free_paths * strategy.free_path_m
        reached = plus(offset, scaled(direction, flight_m))
        if dot(reached, reached) >= radius_m * radius_m:
            flight_m = _distance_to_sphere_m(offset, direction, radius_m)
            place(
                end, plus(position_of(start), scaled(direction, flight_m)), direction, start.path_m + flight_m
            )
            _close_route(work, path, route, pivot, last + 1, far_end, start.log_weight)
        elif last + 1 - pivot < AIM_REACH:
            place(end, plus(centre, reached), direction, start.path_m + flight_m)
            promise = promise_at_pivot + strategy.decay_per_m * math.sqrt(dot(reached, reached))
            split_or_kill(work, end, start.log_weight, promise)
            last += 1
        last = last_fork(path, last, pivot)
        if last == pivot:
            return
        direction, path[u64(last)].angle_bin, free_paths = scatter(work, direction_of(path[u64(last)]))


@inlined
def turn_freely(work: Record, path: Record, pivot: int) -> None:
    """In place of aiming: turn at path[pivot] by the whole phase function, and score a straight hit."""
    scene, start, end = work.scene, path[u64(pivot)], path[u64(pivot + 1)]
    free_paths, uniform, cosine, sine = next_spare(work.generators, work.spares)
    start.angle_bin = int(uniform * ANGLE_BINS)
    low, high = scene.quantiles[u64(start.angle_bin)], scene.quantiles[u64(start.angle_bin + 1)]
    haversine = low + (uniform * ANGLE_BINS - start.angle_bin) * (high - low)
    direction = deflect(start.ux, start.uy, start.uz, haversine, cosine, sine)
    flight_m = distance_to_face_m(scene, start.z_m, direction[2])
    place(end, plus(position_of(start), scaled(direction, flight_m)), direction, start.path_m + flight_m)
    if flight_m < free_paths * work.strategy.free_path_m and is_received(scene, position_of(end), direction):
        score_route(work, path, pivot + 1, pivot + 1, start.log_weight)
