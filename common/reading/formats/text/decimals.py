"""A compiled short cut for the rows of a large table that hold nothing but plain decimals.

It gives the same correctly rounded floats as ``numbers``, at several times the speed, and leaves
to that module every row that it is not sure of.
"""

import numpy as np

from ....numerics.compiled import INLINE, NO_ALLOCATION, int64, kernel, uint

_POWERS = np.array([float(10**power) for power in range(23)])  # all exact
_ZERO, _NINE, _MINUS, _PLUS, _E = b"09-+e"
_LOWER_CASE = 32
_MOST_DIGITS = 18  # fit an int64


@kernel(**INLINE)
def _halves(number: float) -> tuple[float, float]:
    """Two parts of 26 bits each, whose products are exact (Veltkamp's split)."""
    scaled = (2.0**27 + 1) * number
    high = scaled - (scaled - number)
    return high, number - high


@kernel(**INLINE)
def _remainder(dividend: float, quotient: float, divisor: float) -> float:
    """dividend - quotient * divisor, without rounding (Dekker's product)."""
    (a, b), (c, d), product = _halves(quotient), _halves(divisor), quotient * divisor
    return (dividend - product) - (a * c - product + a * d + b * c + b * d)


@kernel(**INLINE)
def _append_digits(data: np.ndarray, at: int, number: int) -> tuple[int, int]:
    while at + 8 <= len(data):
        eight = uint(0)
        for place in range(8):  # compiles to one load
            eight |= uint(data[uint(at + place)]) << uint(8 * place)
        eight ^= uint(0x3030303030303030)
        if (eight | (eight + uint(0x0606060606060606))) & uint(0xF0F0F0F0F0F0F0F0):
            break
        # Neighbouring digits join into pairs, fours and eights, each step in one multiplication.
        eight = (eight * uint(10 << 8 | 1) >> uint(8)) & uint(0x00FF00FF00FF00FF)
        eight = (eight * uint(100 << 16 | 1) >> uint(16)) & uint(0x0000FFFF0000FFFF)
        number = 10**8 * number + int64(eight * uint(10_000 << 32 | 1) >> uint(32))
        at += 8
    return _append_few_digits(data, at, number)


@kernel(**INLINE)
def _append_few_digits(data: np.ndarray, at: int, number: int) -> tuple[int, int]:
    while _ZERO <= data[uint(at)] <= _NINE:
        number = 10 * number + (data[uint(at)] - _ZERO)
        at += 1
    return at, number


@kernel(**INLINE)
def _scaled(digits: int, exponent: int) -> float:
    """The float nearest to digits * 10^exponent, or NaN where that takes more care."""
    if abs(exponent) >= len(_POWERS):
        return np.nan
    high, power = float(digits), _POWERS[uint(abs(exponent))]
    if digits <= 2**53:  # both are exact, so there is only one rounding
        return high / power if exponent <= 0 else high * power
    quotient = high / power
    rest = (_remainder(high, quotient, power) + (digits - int(high))) / power
    below, above = quotient + rest * (1 - 1e-9), quotient + rest * (1 + 1e-9)
    return below if exponent <= 0 and below == above else np.nan


@kernel(**INLINE)
def _decimal(data: np.ndarray, at: int, mark: int) -> tuple[int, float]:
    """Where the number that starts here ends, and its value or NaN."""
    negative = data[uint(at)] == _MINUS
    first = at + negative
    at, digits = _append_few_digits(data, first, int64(0))
    written, significant, exponent = at - first, at - first, 0
    if data[uint(at)] == mark:
        point = at = at + 1
        if written <= 1 and digits == 0:
            while data[uint(at)] == _ZERO:
                at += 1
            significant = point - at
        at, digits = _append_digits(data, at, digits)
        exponent = point - at
    if written == exponent or significant - exponent > _MOST_DIGITS:
        return at, np.nan
    if data[uint(at)] | _LOWER_CASE == _E:
        sign = data[uint(at + 1)]
        first = at + 1 + (sign in (_MINUS, _PLUS))
        at, power = _append_few_digits(data, first, int64(0))
        if not 0 < at - first <= 4:
            return at, np.nan
        exponent += -power if sign == _MINUS else power
    return at, _scaled(digits, exponent) * (1 - 2 * negative)


@kernel(**NO_ALLOCATION)
def parse_plain_rows(
    data: np.ndarray,
    lines: tuple[np.ndarray, np.ndarray],
    separator: int,
    mark: int,
    numbers: np.ndarray,
    done: np.ndarray,
) -> None:
    """Fill ``numbers`` but for its first column, in the rows that become True in ``done``.

    ``lines`` are the starts and ends of the rows in ``data``; a newline must follow each.
    """
    for row in range(len(numbers)):
        at, end = lines[0][row], lines[1][row]
        while at < end and data[uint(at)] != separator:
            at += 1
        column = 1
        while column < numbers.shape[1] and data[uint(at)] == separator:
            at, number = _decimal(data, at + 1, mark)
            if number != number:
                break
            numbers[row, uint(column)] = number
            column += 1
        done[row] = column == numbers.shape[1] and at == end
