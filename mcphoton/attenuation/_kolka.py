"""The link formulas of Kolka, Biolkova and Biolek, "Analysis of Multipath Effects on FSO Links"."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from mcphoton._errors import InputError
from mcphoton._units import SPEED_OF_LIGHT_M_S, Floats


def _positive(**arguments: ArrayLike) -> list[Floats]:
    arrays = [np.asarray(values, dtype=float) for values in arguments.values()]
    for name, array in zip(arguments, arrays, strict=True):
        if not np.all(np.isfinite(array) & (array > 0)):
            raise InputError(f"{name} is zero, negative or not finite; give values above 0")
    return arrays


def kolka_free_space_loss_db(
    length_m: ArrayLike, divergence_mrad: ArrayLike, aperture_radius_m: ArrayLike
) -> Floats:
    """Geometric loss of a Gaussian beam (eq. 2), for a beam much wider than the aperture.

    Warns below three times as wide. It is 0.7 dB less than the loss of the beam that is traced.
    """
    length, divergence, radius = _positive(
        length_m=length_m, divergence_mrad=divergence_mrad, aperture_radius_m=aperture_radius_m
    )
    widths = length * divergence / 1000 / radius
    if np.any(widths < 3):
        warnings.warn(
            "Kolka's free-space loss holds only for a beam much wider than the aperture", stacklevel=2
        )
    return np.asarray(20 * np.log10(widths) - 3.7)


def kolka_worst_case_delay_s(length_m: ArrayLike, divergence_mrad: ArrayLike, fov_mrad: ArrayLike) -> Floats:
    """Delay of light scattered once where the edges of beam and field of view meet (eq. 10).

    Both angles are half-angles. Light scattered more often can arrive later.
    """
    length, divergence, fov = _positive(length_m=length_m, divergence_mrad=divergence_mrad, fov_mrad=fov_mrad)
    # (sin a + sin b) / sin(a + b) − 1, in a form that keeps its digits at small angles.
    a, b = divergence / 2000, fov / 2000
    return np.asarray(length / SPEED_OF_LIGHT_M_S * 2 * np.sin(a) * np.sin(b) / np.cos(a + b))
