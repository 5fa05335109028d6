import math

import numpy as np

from grnfit.common.numerics.compiled import kernel
from grnfit.common.numerics.vectors import dot, from_bits, to_bits


@kernel
def inner_product(left, right):
    return dot(left, right)


@kernel
def larger(first, second):
    return from_bits(max(to_bits(first), to_bits(second)))


def test_dot_reads_exactly_its_length_wherever_it_starts():
    left, right = np.random.default_rng(0).normal(size=(2, 50))
    for start in range(9):
        for stop in range(start, 50):
            part = left[start:stop], right[start:stop]
            assert abs(inner_product(*part) - math.fsum(part[0] * part[1])) < 1e-14
            assert inner_product(*part) == inner_product(part[0].copy(), part[1].copy())


def test_bits_have_the_order_of_their_numbers():
    assert [larger(0.0, 5e-324), larger(2.5, 0.5), larger(1e308, math.inf)] == [
        5e-324,
        2.5,
        math.inf,
    ]
