"""Mie's series for many spheres and angles at once, from miepython's coefficients."""

import importlib
import math
import os
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcphoton._jit import kernel
from mcphoton._units import Floats

_ANGLES_PER_TASK = 64
_ORDERS_PER_BLOCK = 16  # with 64 angles, the angular functions of a block fit the first-level cache


class SphereScattering(NamedTuple):
    """Cross-sections divided by πr², one row a sphere."""

    extinction: Floats
    scattering: Floats
    scattering_per_sr: Floats


def _miepython() -> ModuleType:
    """miepython, which compiles its loops only if a variable is set when it is first imported."""
    if "MIEPYTHON_USE_JIT" in os.environ:
        return importlib.import_module("miepython")
    os.environ["MIEPYTHON_USE_JIT"] = "1"
    try:
        return importlib.import_module("miepython")
    except RuntimeError:  # numba has nowhere to cache those loops
        os.environ["MIEPYTHON_USE_JIT"] = "0"
        return importlib.import_module("miepython")
    finally:
        del os.environ["MIEPYTHON_USE_JIT"]


@kernel
def _sum_series(terms: Floats, block_counts: NDArray[np.int64], cosine: Floats) -> Floats:
    """Real and imaginary parts of S1 ± S2 = Σ c_n (a_n ± b_n)(π_n ± τ_n).

    All spheres share π_n and τ_n, and every inner loop runs across angles.
    """
    spheres, angles = block_counts.size, cosine.size
    sums = np.zeros((spheres, 4, angles))
    angular = np.empty((2, _ORDERS_PER_BLOCK, angles))
    pi_before, pi_now = np.zeros(angles), np.ones(angles)
    for block in range(terms.shape[0]):
        for row in range(_ORDERS_PER_BLOCK):
            n = block * _ORDERS_PER_BLOCK + row + 1
            for i in range(angles):  # Wiscombe's (1980) form of the recurrence
                s = cosine[i] * pi_now[i]
                t = s - pi_before[i]
                tau = n * t - pi_before[i]
                angular[0, row, i], angular[1, row, i] = pi_now[i] + tau, pi_now[i] - tau
                pi_before[i], pi_now[i] = pi_now[i], s + (n + 1) / n * t
        for sphere in range(spheres):
            if block >= block_counts[sphere]:
                continue
            for part in range(4):
                for i in range(angles):
                    total = sums[sphere, part, i]
                    for row in range(_ORDERS_PER_BLOCK):
                        total += terms[block, sphere, part, row] * angular[part // 2, row, i]
                    sums[sphere, part, i] = total
    return sums


def scatter_by_spheres(
    index: complex, size_parameters: Floats, angle_rad: Floats, *, threads: int = 1
) -> SphereScattering:
    """Exact unpolarised scattering by homogeneous spheres of one refractive index."""
    miepython = _miepython()
    coefficients = [miepython.coefficients(index, float(x)) for x in size_parameters]
    block_counts = np.array([math.ceil(len(a) / _ORDERS_PER_BLOCK) for a, _ in coefficients])
    terms = np.zeros((block_counts.max(), len(coefficients), 4, _ORDERS_PER_BLOCK))
    extinction, scattering = np.empty((2, len(coefficients)))
    for sphere, (a, b) in enumerate(coefficients):
        n = np.arange(1, len(a) + 1)
        extinction[sphere] = np.sum((2 * n + 1) * (a + b).real)
        scattering[sphere] = np.sum((2 * n + 1) * (a.real**2 + a.imag**2 + b.real**2 + b.imag**2))
        parts = np.zeros((4, block_counts[sphere] * _ORDERS_PER_BLOCK))
        parts[:, : n.size] = (a + b).real, (a + b).imag, (a - b).real, (a - b).imag
        parts[:, : n.size] *= (2 * n + 1) / (n * (n + 1))
        terms[: block_counts[sphere], sphere] = parts.reshape(4, -1, _ORDERS_PER_BLOCK).swapaxes(0, 1)

    cosines = np.split(np.cos(angle_rad), range(_ANGLES_PER_TASK, angle_rad.size, _ANGLES_PER_TASK))
    with ThreadPoolExecutor(threads) as pool:
        sums = np.concatenate(
            list(pool.map(lambda part: _sum_series(terms, block_counts, part), cosines)), -1
        )
    squared = size_parameters**2
    per_sr = (sums**2).sum(axis=1) / (4 * math.pi * squared[:, None])
    return SphereScattering(2 * extinction / squared, 2 * scattering / squared, per_sr)
