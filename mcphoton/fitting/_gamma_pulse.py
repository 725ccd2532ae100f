"""The gamma pulse k0·δ(t) + k1·t·exp(−k2·t) of Kolka et al., eq. 19, and its form with a free shape."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import leastsq
from scipy.special import gammainc, gammaln

from mcphoton._units import Floats
from mcphoton.fitting._impulse_response import ImpulseResponse, Measured, jackknife

_LEVELS = (np.arange(40) + 0.5) / 40
_DERIVATIVE_STEP = 1e-6


@dataclass(frozen=True, kw_only=True)
class GammaPulse:
    """h(t) = k0·δ(t) + k1·t^(shape − 1)·exp(−k2·t), with t in seconds. Kolka's pulse has shape 2.

    `max_cdf_residual` is the largest gap between the fitted and the given share of the scattered light
    that has arrived, over the points of the fit.
    """

    k0: float
    k1: Measured
    k2_per_s: Measured
    shape: Measured
    scattered_power: float
    max_cdf_residual: float

    def power_per_s(self, delay_s: ArrayLike) -> Floats:
        """The delayed part of h(t)."""
        rate, shape = self.k2_per_s.value, self.shape.value
        phase = rate * np.asarray(delay_s, dtype=float)
        return np.asarray(
            self.scattered_power * rate * np.exp((shape - 1) * np.log(phase) - phase - gammaln(shape))
        )

    @property
    def bandwidth_hz(self) -> float:
        """−3 dB frequency of the delayed part."""
        return float(gamma_bandwidth_hz(self.k2_per_s.value, shape=self.shape.value))


def gamma_bandwidth_hz(k2_per_s: ArrayLike, *, shape: float = 2.0) -> Floats:
    """Where |H| = (1 + (2πf/k2)²)^(−shape/2) is 1/√2. Shape 2 gives Kolka et al., eq. 20."""
    return np.asarray(k2_per_s, dtype=float) * math.sqrt(2 ** (1 / shape) - 1) / (2 * math.pi)


def fit_gamma_pulse(response: ImpulseResponse, *, free_shape: bool = False) -> GammaPulse:
    """Least squares on the cumulative delay distribution at 40 equally likely delays (Cramér-von Mises).

    This depends neither on the bins nor on the far tail, which would decide a fit by likelihood or by
    moments. k1 then gives the pulse the scattered power. Errors come from the response's replicates.
    """
    delays_s = response._quantiles_s(_LEVELS)
    unit_s = float(np.median(delays_s[0]))

    def residuals(logs: Floats, delays: Floats = delays_s[0] / unit_s) -> Floats:
        # The parameters are the logarithms of the mean delay and of the shape, which are nearly independent.
        mean, shape = np.exp(np.clip([logs[0], logs[1] if free_shape else math.log(2)], -30, 30))
        return np.asarray(gammainc(shape, shape * delays / mean) - _LEVELS)

    best = leastsq(residuals, np.full(1 + free_shape, 0.3), full_output=True)[0]
    misfit = residuals(best)

    # One Newton step takes each jackknife row to its own optimum. The pulse is only an approximation,
    # so the residuals stay large and the step needs the true curvature, not Gauss-Newton's.
    nudges = np.eye(best.size)

    def gradients(logs: Floats, delays: Floats) -> Floats:
        here = residuals(logs, delays)
        slopes = [
            (residuals(logs + _DERIVATIVE_STEP * nudge, delays) - here) / _DERIVATIVE_STEP for nudge in nudges
        ]
        return np.stack([np.sum(slope * here, axis=-1) for slope in slopes], axis=-1)

    rows = gradients(best, delays_s / unit_s)
    curvature = np.array(
        [(gradients(best + 1e-3 * nudge, delays_s[0] / unit_s) - rows[0]) / 1e-3 for nudge in nudges]
    )
    logs = best - (rows - rows[0]) @ np.linalg.pinv(curvature)

    with np.errstate(over="ignore"):  # k1 of a very narrow pulse has no float
        shape = np.exp(logs[:, 1]) if free_shape else np.full(len(logs), 2.0)
        k2_per_s = shape / (unit_s * np.exp(logs[:, 0]))
        log_k1 = jackknife(np.log(response._scattered_powers) + shape * np.log(k2_per_s) - gammaln(shape))
        k1 = float(np.exp(log_k1.value))
    return GammaPulse(
        k0=response.ballistic_power,
        k1=Measured(k1, k1 * log_k1.se),
        k2_per_s=jackknife(k2_per_s),
        shape=jackknife(shape),
        scattered_power=response.scattered_power,
        max_cdf_residual=float(np.abs(misfit).max()),
    )
