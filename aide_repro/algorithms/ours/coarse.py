"""Vectors in few bits. A search direction need not be exact, as long as all nodes have the same one."""

from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.messages import Message, Quantised


class Floats(NamedTuple):
    """Short floating-point numbers. Their exponents count down from the largest entry's, which is sent beside them."""

    exponent_bits: int
    mantissa_bits: int

    def rounded(self, v: Vector) -> Vector:
        """To the nearest such number. What is too small for the exponent becomes 0, which has a code of its own."""
        if self == EXACT:
            return v
        mantissas, exponents = np.frexp(v)
        levels = 2.0 ** (self.mantissa_bits + 1)
        v = np.ldexp(np.rint(mantissas * levels) / levels, exponents)
        least = np.ldexp(1.0, int(np.frexp(abs(v).max())[1]) - 2**self.exponent_bits + 1)
        return np.where(abs(v) < least, 0.0, v)

    def coarse(self, v: Vector) -> Message:
        """v, rounded and ready to be sent."""
        return self.message(self.rounded(v))

    def message(self, rounded: Vector) -> Message:
        """Charged for a sign, an exponent and a mantissa each, and for one 64-bit scale in all."""
        return rounded if self == EXACT else Quantised(rounded, 1 + sum(self) + 64 / len(rounded))


EXACT = Floats(11, 52)
