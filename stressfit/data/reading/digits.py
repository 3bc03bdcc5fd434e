"""Many plainly written numbers at once, each to the same last bit as `float` would read it."""

import numpy as np

from stressfit.data.reading.numerals import Kind
from stressfit.numerics.arrays import Array

# The states of an automaton that is fed a byte of every cell at a time. A zero byte ends a cell.
_OTHER, _START, _SIGN, _WHOLE, _FRACTION, _MARK, _E, _E_SIGN, _EXPONENT, _END = range(10)
_DIGITS = b"0123456789"
_MOVES = {
    _START: {b"+-": _SIGN, _DIGITS: _WHOLE},
    _SIGN: {_DIGITS: _WHOLE},
    _WHOLE: {_DIGITS: _WHOLE, b".,": _MARK, b"eE": _E, b"\0": _END},
    _MARK: {_DIGITS: _FRACTION},
    _FRACTION: {_DIGITS: _FRACTION, b"eE": _E, b"\0": _END},
    _E: {b"+-": _E_SIGN, _DIGITS: _EXPONENT},
    _E_SIGN: {_DIGITS: _EXPONENT},
    _EXPONENT: {_DIGITS: _EXPONENT, b"\0": _END},
    _END: {b"\0": _END},
}
# So many digits fit 64 bits. An exponent of more digits is beyond any exact power of ten.
_MOST_DIGITS, _MOST_EXPONENT_DIGITS = 19, 3
# A whole number and a power of ten that are both exact give a correctly rounded product or
# quotient (Clinger, 1990). These are the largest exact ones, in 53 and in 64 bits.
_EXACT_WHOLE, _EXACT_POWER, _EXACT_LONG_POWER = 2**53, 22, 27
_HAS_LONG_FLOATS = np.finfo(np.longdouble).nmant in (63, 112)
_POWERS = np.cumprod(np.array([1] + [10] * _EXACT_LONG_POWER, dtype=np.longdouble))


def _transitions() -> Array:
    table = np.full((_END + 1, 256), _OTHER, dtype=np.uint8)
    for state, moves in _MOVES.items():
        for characters, following in moves.items():
            table[state, list(characters)] = following
    return table.ravel()


_NEXT = _transitions()


def plain_numbers(cells: Array) -> tuple[Array, Array]:
    """The value and the Kind of each cell, given as a row of bytes padded with zeros.

    Any cell that is not like -12, 1.5, 1,5 or 1.5e-3 has the kind TEXT, and is left to `numerals`.
    """
    chars = np.ascontiguousarray(cells.T)
    states = np.empty_like(chars)
    state = np.full(len(cells), _START, dtype=np.uint8)
    for index, char in enumerate(chars):
        states[index] = state = _NEXT.take(state * np.uint16(256) + char)
        if not state.any():
            return np.full(len(cells), np.nan), np.full(len(cells), Kind.TEXT, dtype=np.uint8)
    in_whole, in_fraction, in_exponent = (states == s for s in (_WHOLE, _FRACTION, _EXPONENT))
    whole, decimals, exponent_digits = map(_count, (in_whole, in_fraction, in_exponent))
    plain = _NEXT.take(state * np.uint16(256)) == _END
    plain &= exponent_digits <= _MOST_EXPONENT_DIGITS

    power = _integers(chars, in_exponent).astype(np.int16)
    power[((states == _E_SIGN) & (chars == ord("-"))).any(axis=0)] *= -1
    values = _scaled(_integers(chars, in_whole | in_fraction), power - decimals)
    values[~plain | (whole + decimals > _MOST_DIGITS)] = np.nan
    np.negative(values, out=values, where=chars[0] == ord("-"))
    if (inexact := np.flatnonzero(plain & np.isnan(values))).size:
        texts = cells[inexact].view(f"S{cells.shape[1]}").ravel().tolist()
        values[inexact] = [float(text.replace(b",", b".")) for text in texts]

    leading = np.where(states[0] == _SIGN, chars[min(1, len(chars) - 1)], chars[0])
    unclear = (decimals == 3) & (whole <= 3) & (leading != ord("0")) & (exponent_digits == 0)
    comma = (chars == ord(",")).any(axis=0)
    kinds = np.full(len(cells), Kind.WHOLE, dtype=np.uint8)
    kinds[decimals > 0] = Kind.POINT
    kinds[comma] = Kind.COMMA
    kinds[unclear] = Kind.POINT_OR_THOUSANDS
    kinds[unclear & comma] = Kind.COMMA_OR_THOUSANDS
    kinds[~np.isfinite(values)] = Kind.TEXT
    return values, kinds


def _count(chosen: Array) -> Array:
    return np.asarray(chosen.view(np.uint8).sum(axis=0, dtype=np.uint8))


def _integers(chars: Array, chosen: Array) -> Array:
    """The whole number that the chosen digits of each cell spell, by Horner's rule."""
    total = np.zeros(chars.shape[1], dtype=np.uint64)
    for char, take in zip(chars, chosen.view(np.uint8), strict=True):
        if take.any():
            total *= 1 + 9 * take
            total += (char - ord("0")) * take
    return total


def _scaled(whole: Array, power: Array) -> Array:
    """whole × 10^power, or NaN where its rounding cannot be vouched for."""
    values = _times_power(whole, power, np.float64)
    hard = np.flatnonzero((whole > _EXACT_WHOLE) | (np.abs(power) > _EXACT_POWER))
    values[hard] = np.nan
    if _HAS_LONG_FLOATS:
        hard = hard[np.abs(power[hard]) <= _EXACT_LONG_POWER]
        long = _times_power(whole[hard], power[hard], np.longdouble)
        rounded = long.astype(float)
        # Rounding twice can go wrong only if the first lands halfway between two floats.
        # Then, and only then, twice the remainder reaches the other float exactly.
        step = 2 * (long - rounded).astype(float)
        halfway = (step != 0) & (rounded + step - rounded == step)
        values[hard] = np.where(halfway, np.nan, rounded)
    return values


def _times_power(whole: Array, power: Array, precision: type) -> Array:
    scale: Array = _POWERS.astype(precision).take(np.abs(power), mode="clip")
    values: Array = whole.astype(precision)
    np.multiply(values, scale, out=values, where=power > 0)
    np.divide(values, scale, out=values, where=power < 0)
    return values
