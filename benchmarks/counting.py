"""The weighted method against plain photon counting, at equal precision."""

import math
from collections.abc import Iterator

import numba
import numpy as np
from numpy.typing import NDArray

import mcphoton as mp
from benchmarks.figures import Figure, best_times_s
from mcphoton.optics import Medium
from mcphoton.transport import Estimate, Geometry, StopRule, trace

_SEEDS = 20


@numba.njit(fastmath=True)
def _count(
    photons: int,
    quantiles: NDArray[np.float64],
    mean_free_path_m: float,
    albedo: float,
    link: tuple[float, ...],
) -> int:
    """Scattered photons received, by the textbook method: one photon at a time, in float64."""
    length_m, radius_m, beam_sigma_m, divergence_sigma_rad, least_uz = link
    np.random.seed(1)
    hits = 0
    for _ in range(photons):
        x = y = z = ux = uy = 0.0
        if beam_sigma_m > 0:
            x, y = beam_sigma_m * np.random.randn(), beam_sigma_m * np.random.randn()
        if divergence_sigma_rad > 0:
            ux, uy = divergence_sigma_rad * np.random.randn(), divergence_sigma_rad * np.random.randn()
        uz, scattered = math.sqrt(1 - ux * ux - uy * uy), False
        while True:
            flight = -mean_free_path_m * math.log(1 - np.random.random())
            if z + flight * uz > length_m:
                flight = (length_m - z) / uz
                hits += (
                    scattered
                    and uz > least_uz
                    and (x + flight * ux) ** 2 + (y + flight * uy) ** 2 < radius_m**2
                )
                break
            x, y, z = x + flight * ux, y + flight * uy, z + flight * uz
            if z < 0 or np.random.random() > albedo:
                break
            position = np.random.random() * (quantiles.size - 1)
            index = int(position)
            haversine = quantiles[index] + (position - index) * (quantiles[index + 1] - quantiles[index])
            cosine, sine = 1 - 2 * haversine, 2 * math.sqrt(haversine * (1 - haversine))
            azimuth = 2 * math.pi * np.random.random()
            a, b, tilt = sine * math.cos(azimuth), sine * math.sin(azimuth), math.sqrt(ux * ux + uy * uy)
            if tilt < 1e-12:
                ux, uy, uz = a, b, cosine * uz
            else:
                ux, uy = (
                    (a * ux * uz - b * uy) / tilt + cosine * ux,
                    (a * uy * uz + b * ux) / tilt + cosine * uy,
                )
                uz = cosine * uz - a * tilt
            scattered = True
    return hits


def _compare(
    measure: str, medium: Medium, link: Geometry, stop: StopRule, photons: int, at_most: float
) -> Figure:
    """Both sides reach the mean error of the weighted runs, whose time includes their tuning."""
    quantiles = medium.phase.haversine_quantiles(np.linspace(0, 1, 4097))
    shape = (
        link.length_m,
        link.aperture_radius_m,
        link.beam_sigma_m,
        link.divergence_sigma_rad,
        math.cos(link.fov_rad),
    )
    estimates: dict[int, Estimate] = {}
    hits = []

    def weigh() -> None:
        estimates.update({seed: trace(medium, link, seed=seed, stop=stop) for seed in range(_SEEDS)})

    def count() -> None:
        hits.append(
            _count(photons, quantiles, 1 / medium.extinction_per_m, medium.albedo, tuple(map(float, shape)))
        )

    weighing_s, counting_s = best_times_s(weigh, count)
    power = np.mean([estimate.scattered_power for estimate in estimates.values()])
    variance = np.mean([estimate.scattered_power_se**2 for estimate in estimates.values()])
    needed_s, ours_s = power * (1 - power) / variance * counting_s / photons, weighing_s / _SEEDS
    detail = (
        f"{1000 * ours_s:.3g} ms against {needed_s:.3g} s, extrapolated from {photons:.0e} photons "
        f"and the known transmittance ({hits[0]} hits, {power * photons:.4g} expected)"
    )
    return Figure(measure, float(ours_s / needed_s), at_most=at_most, detail=detail)


def against_counting() -> Iterator[Figure]:
    rain, within_005_db = mp.Rain(mu=1, rain_rate_mm_h=100).optics(1550), StopRule(relative_tolerance=1)
    for length_km, at_most in ((1, 1 / 50), (5, 1e-9)):
        link = Geometry(length_m=1000 * length_km, aperture_radius_m=0.1, beam_diameter_m=0.025)
        measure = f"CPU time to 0.05 dB, 100 mm/h over {length_km} km, over counting's"
        yield _compare(measure, rain, link, within_005_db, 4_000_000, at_most)

    fog = mp.Fog(model="dense-advection", extinction_db_km=25).optics(850)
    link = Geometry(length_m=1000, aperture_radius_m=0.1, divergence_rad=1.5e-3, fov_rad=0.02)
    # At this cell's gain of 1.56 dB, 1 % of the delayed power is 0.0131 dB.
    within_1_percent = StopRule(tolerance_db=0.0131, relative_tolerance=1)
    measure = "CPU time to 1 % of the 25 dB fog's delayed power, over counting's"
    yield _compare(measure, fog, link, within_1_percent, 4_000_000, 1e-3)
