"""The fits of Korai, Luini and Nebuloni (2018): a·L^b, its quadratics in ln R, and k·R^α."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import leastsq
from scipy.special import chdtrc

from mcphoton._errors import InputError
from mcphoton._units import Floats

_MISFIT_SIGNIFICANCE = 0.01


@dataclass(frozen=True, kw_only=True)
class PowerLaw:
    """gain = a·L^b in dB, with L in metres, fitted from `min_length_m` to `max_length_m`."""

    a: float
    b: float
    a_se: float
    b_se: float
    ab_correlation: float
    max_residual_db: float
    reduced_chi_squared: float
    min_length_m: float
    max_length_m: float

    def gain_db(self, length_m: ArrayLike) -> Floats:
        return np.asarray(self.a * np.asarray(length_m, dtype=float) ** self.b)


def fit_power_law(length_m: ArrayLike, gain_db: ArrayLike, gain_se_db: ArrayLike) -> PowerLaw:
    """Least squares on the gains in dB, weighted by their standard errors (eq. 18).

    Where χ² rejects the law at the 1 % level, as it does for most Mie gains, the uncertainties are
    widened by the root of the reduced χ², because the coefficients then hang on the weights.
    """
    length, gain, error = (np.asarray(values, dtype=float) for values in (length_m, gain_db, gain_se_db))
    if np.unique(length).size < 2 or not np.all((length > 0) & (gain > 0) & (error > 0)):
        raise InputError("a power law needs positive gains and errors at two lengths or more")
    # Fitted about the middle length, where level and exponent are nearly independent.
    middle = float(np.log(length).mean())
    design = np.column_stack([np.ones(length.size), np.log(length) - middle])

    def model(parameters: Floats) -> Floats:
        return np.asarray(np.exp(design @ parameters))

    def jacobian(parameters: Floats) -> Floats:
        return np.asarray(design * (model(parameters) / error)[:, None])

    start = np.polyfit(design[:, 1], np.log(gain), 1, w=gain / error)[::-1]
    best = leastsq(lambda parameters: (model(parameters) - gain) / error, start, Dfun=jacobian, xtol=1e-12)[0]
    residual_db = model(best) - gain
    chi_squared, freedom = float(np.sum((residual_db / error) ** 2)), length.size - 2

    to_log_a_and_b = np.array([[1, -middle], [0, 1]]) @ np.linalg.pinv(jacobian(best))
    covariance = to_log_a_and_b @ to_log_a_and_b.T
    if freedom and chdtrc(freedom, chi_squared) < _MISFIT_SIGNIFICANCE:
        covariance *= chi_squared / freedom
    log_a_se, b_se = np.sqrt(np.diag(covariance)).tolist()
    a = math.exp(best[0] - best[1] * middle)
    return PowerLaw(
        a=a,
        b=float(best[1]),
        a_se=a * log_a_se,
        b_se=b_se,
        ab_correlation=float(covariance[0, 1]) / (log_a_se * b_se),
        max_residual_db=float(np.abs(residual_db).max()),
        reduced_chi_squared=chi_squared / freedom if freedom else math.nan,
        min_length_m=float(length.min()),
        max_length_m=float(length.max()),
    )


@dataclass(frozen=True, kw_only=True)
class LogQuadratic:
    """p0 + p1 ln R + p2 (ln R)², with R in mm/h. The errors are NaN where three points leave no residual."""

    coefficients: tuple[float, float, float]
    coefficients_se: tuple[float, float, float]

    def __call__(self, rain_rate_mm_h: ArrayLike) -> Floats:
        return np.asarray(
            np.polyval(self.coefficients[::-1], np.log(np.asarray(rain_rate_mm_h, dtype=float)))
        )


def fit_log_quadratic(rain_rate_mm_h: ArrayLike, values: ArrayLike) -> LogQuadratic:
    """Plain least squares (eqs. 20 and 21), with errors from the scatter about the curve."""
    rate = np.asarray(rain_rate_mm_h, dtype=float)
    if np.unique(rate).size < 3 or not np.all(rate > 0):
        raise InputError("a quadratic in ln R needs three rain rates above 0")
    if rate.size == 3:
        coefficients, covariance = (
            np.polyfit(np.log(rate), np.asarray(values, float), 2),
            np.full((3, 3), np.nan),
        )
    else:
        coefficients, covariance = np.polyfit(np.log(rate), np.asarray(values, float), 2, cov=True)
    errors = np.sqrt(np.diag(covariance))
    return LogQuadratic(
        coefficients=tuple(coefficients[::-1].tolist()), coefficients_se=tuple(errors[::-1].tolist())
    )


@dataclass(frozen=True, kw_only=True)
class SpecificAttenuation:
    """k·R^α in dB/km, with R in mm/h."""

    k: float
    alpha: float
    max_relative_residual: float


def fit_specific_attenuation(rain_rate_mm_h: ArrayLike, extinction_db_km: ArrayLike) -> SpecificAttenuation:
    """A straight line through the logarithms (eq. 1)."""
    rate, extinction = np.asarray(rain_rate_mm_h, dtype=float), np.asarray(extinction_db_km, dtype=float)
    if np.unique(rate).size < 2 or not np.all((rate > 0) & (extinction > 0)):
        raise InputError("k·R^α needs a positive extinction at two rain rates above 0")
    alpha, log_k = np.polyfit(np.log(rate), np.log(extinction), 1).tolist()
    residual = math.exp(log_k) * rate**alpha / extinction - 1
    return SpecificAttenuation(
        k=math.exp(log_k), alpha=alpha, max_relative_residual=float(np.abs(residual).max())
    )
