"""Media and statistics that several test files use."""

import math

import numpy as np
from scipy import stats

import mcphoton as mp

DB_KM_PER_DEPTH = 10 / math.log(10)  # over a path of 1 km


def slab(depth, albedo, asymmetry):
    """A Henyey-Greenstein medium with this optical depth over 1 km."""
    return mp.HenyeyGreenstein(extinction_db_km=depth * DB_KM_PER_DEPTH, albedo=albedo, asymmetry=asymmetry)


def rain(rate_mm_h, wavelength_nm=1550):
    return mp.Rain(mu=1, rain_rate_mm_h=rate_mm_h).optics(wavelength_nm)


def fog(extinction_db_km, wavelength_nm=850):
    return mp.Fog(model="dense-advection", extinction_db_km=extinction_db_km).optics(wavelength_nm)


def chi_squared_p(first, second, used):
    """The chance of two histograms, each given as replicates, differing this much in the bins `used`."""
    variance = len(first) * (first.var(axis=0, ddof=1) + second.var(axis=0, ddof=1))
    squares = (first.sum(axis=0) - second.sum(axis=0))[used] ** 2 / variance[used]
    freedom = len(first) - 1
    # Each term has an estimated variance, so it is a squared t, whose mean is this much above 1.
    return stats.chi2.sf(squares.sum() * (freedom - 2) / freedom, np.count_nonzero(used))
