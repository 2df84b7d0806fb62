"""exp and log(1 + x) on the ranges that the losses need, to within two units in the last place.

The C library's are calls that the compiler can neither inline nor vectorise, and on short rows they were
most of a gradient pass.
"""

import math

import numpy as np
from numba.extending import register_jitable

from aide_repro.kernels.lanes import Number, as_exponent, where

_plain_or_inlined = register_jitable(forceinline=True, error_model="numpy", fastmath={"contract"})

_E = tuple(1 / math.factorial(k) for k in range(14))
_ATANH = 2 / np.arange(35.0, 1.0, -2)
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves the nearest integer, as an exponent, in the low bits


@_plain_or_inlined
def exp_of_minus_abs(x: Number) -> Number:
    """exp(−|x|), but no less than 1e-304."""
    x = where(abs(x) > 700.0, -700.0, -abs(x))
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    # Taylor's series in Estrin's order, whose terms do not wait for one another.
    low = r + r2 * (_E[2] + r * _E[3])
    middle = _E[4] + r * _E[5] + r2 * (_E[6] + r * _E[7])
    high = _E[8] + r * _E[9] + r2 * (_E[10] + r * _E[11]) + r4 * (_E[12] + r * _E[13])
    power = as_exponent(shifted)
    return power + power * (low + r4 * middle + r4 * r4 * high)


@_plain_or_inlined
def log1p_of_fraction(x: Number) -> Number:
    """log(1 + x) for 0 ≤ x ≤ 1, as 2·atanh(x/(2 + x))."""
    s = x / (2.0 + x)
    series = 0.0
    for k in range(len(_ATANH)):
        series = (series + _ATANH[k]) * (s * s)
    return x - s * (x - series)
