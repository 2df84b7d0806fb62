"""The compiled fast path for LIBSVM text. It hands back any line that it is not sure of.

The text must end in a line feed, which stops every loop here.
"""

from fractions import Fraction

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Vector
from aide_repro.jit import cached_njit

Bytes = NDArray[np.uint8]

_TAB, _LINE_FEED, _SPACE, _HASH, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _COLON = b"\t\n #+-.09:"
_E, _CAPITAL_E, _Q, _I, _D = b"eEqid"

# Each power of ten as the sum of two floats, which is good to 106 bits.
_MAX_POWER = 200
_EXACT = [Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1)]
_TENS = np.array([float(ten) for ten in _EXACT])
_TENS_REST = np.array([float(ten - Fraction(float(ten))) for ten in _EXACT])


@cached_njit(nogil=True)
def scan(
    text: Bytes,
    cursor: tuple[int, int, int],
    max_index: int,
    rows: tuple[Vector, Indices, Indices],
    entries: tuple[Indices, Vector],
) -> tuple[int, int, int]:
    """Read lines from `cursor`, a (byte, line, row), and return it at the end or at a line left unread."""
    start, line, row = cursor
    labels, indptr, lines = rows
    indices, values = entries
    while start < len(text):
        at = _after_blanks(text, start)
        if not _ends_line(_byte(text, at)):
            label, at = _number(text, at)
            if np.isnan(label):
                break
            at = _after_blanks(text, at)
            if text[at] == _Q and text[at + 1] == _I and text[at + 2] == _D and text[at + 3] == _COLON:
                query, at = _number(text, at + 4)
                if np.isnan(query):
                    break
                at = _after_blanks(text, at)
            entry = indptr[row]
            while not _ends_line(_byte(text, at)):
                index, first = 0, at
                while _ZERO <= _byte(text, at) <= _NINE and index <= max_index:
                    index = 10 * index + _byte(text, at) - _ZERO
                    at += 1
                if at == first or _byte(text, at) != _COLON or index > max_index:
                    return start, line, row
                value, at = _number(text, _after_blanks(text, at + 1))
                if np.isnan(value):
                    return start, line, row
                indices[entry], values[entry] = index, value
                entry += 1
                at = _after_blanks(text, at)
            labels[row], indptr[row + 1], lines[row] = label, entry, line
            row += 1
        while _byte(text, at) != _LINE_FEED:
            at += 1
        start, line = at + 1, line + 1
    return start, line, row


@njit(forceinline=True)
def _byte(text: Bytes, at: int) -> int:
    return np.int64(text[np.uint64(at)])  # type: ignore[return-value]  # unsigned: no test for at < 0


@njit(forceinline=True)
def _ends_line(byte: int) -> bool:
    return (byte == _LINE_FEED) | (byte == _HASH)


@njit(forceinline=True)
def _after_blanks(text: Bytes, at: int) -> int:
    while _byte(text, at) == _SPACE or _byte(text, at) == _TAB:
        at += 1
    return at


@njit(forceinline=True, error_model="numpy")
def _number(text: Bytes, at: int) -> tuple[float, int]:
    """The number that fills the field starting at `at`, else NaN, and where it ends."""
    sign = -1.0 if _byte(text, at) == _MINUS else 1.0
    if _byte(text, at) == _MINUS or _byte(text, at) == _PLUS:
        at += 1
    # The number is (whole + fraction) * 10**power, with its first 18 digits in `whole`.
    whole, fraction, weight, power, first, past_point = 0, 0.0, 0.1, 0, at, 0
    while True:
        byte = _byte(text, at)
        if _ZERO <= byte <= _NINE:
            if whole < 10**17:
                whole, power = 10 * whole + byte - _ZERO, power - past_point
            else:
                fraction, weight = fraction + weight * (byte - _ZERO), weight / 10
                power += 1 - past_point
        elif byte == _POINT and not past_point:
            past_point = 1
        else:
            break
        at += 1
    valid = at - first > past_point

    if byte == _E or byte == _CAPITAL_E:  # noqa: SIM109
        at += 1
        direction = -1 if _byte(text, at) == _MINUS else 1
        if _byte(text, at) == _MINUS or _byte(text, at) == _PLUS:
            at += 1
        exponent, first = 0, at
        while _ZERO <= _byte(text, at) <= _NINE and exponent < 1000:
            exponent = 10 * exponent + _byte(text, at) - _ZERO
            at += 1
        valid &= at > first
        power += direction * exponent
        byte = _byte(text, at)

    valid &= (byte == _SPACE) | (byte == _TAB) | _ends_line(byte)
    if not valid or abs(power) > _MAX_POWER:
        return np.nan, at
    if whole < 2**53 and -22 <= power <= 0:  # both operands are exact, so the quotient rounds correctly
        return sign * whole / _TENS[_MAX_POWER - power], at
    return sign * _rounded(whole, fraction, power), at


@njit
def _rounded(whole: int, fraction: float, power: int) -> float:
    """(whole + fraction) * 10**power, correctly rounded, or NaN if it lies too near a tie to tell."""
    a, b = float(whole), _TENS[_MAX_POWER + power]
    a_rest, b_rest = (whole - int(a)) + fraction, _TENS_REST[_MAX_POWER + power]
    # Dekker's product: halves of 26 bits multiply exactly, which gives the rounding error of a * b.
    a_high, b_high = _high_half(a), _high_half(b)
    a_low, b_low = a - a_high, b - b_high
    product = a * b
    rest = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    rest += a * b_rest + a_rest * b
    doubt = product * 2.0**-90
    return product + rest if product + (rest - doubt) == product + (rest + doubt) else np.nan


@njit(forceinline=True)
def _high_half(x: float) -> float:
    spread = x * (2.0**27 + 1)
    return spread - (spread - x)
