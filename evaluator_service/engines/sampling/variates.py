"""Random times. Draw n of a stream is a pure function of the stream's key and n.

So any engine can take draws in any order or block size and see the same times. The generator is
SplitMix64 (Steele, Lea and Flood, 2014). The logarithm, exponential and sine are series in plain
arithmetic: unlike the C library's, they vectorise, and give the same bits on every machine.

Any change to the values drawn needs a new `stream_version`.
"""

import math

import numpy as np

from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import (
    Floats,
    Integers,
    as_bits,
    as_float,
    shift_right,
    wrapping_add,
    wrapping_multiply,
)

# What a stream is for.
PROCESSING, UPTIME, REPAIR, SCRAP, IDLING, REWORK, ROUTE = range(7)
#: A station's failure mode k draws for the purposes UPTIME and REPAIR plus k times this.
MODE_STEP = 8

# A distribution is a row of four numbers: one of these kinds, and three parameters from model.py.
(
    NONE,
    DETERMINISTIC,
    EXPONENTIAL,
    LOGNORMAL,
    GAMMA,
    WEIBULL,
    NORMAL,
    UNIFORM,
    TRIANGULAR,
    COXIAN,
    GEOMETRIC,
    EMPIRICAL,
) = range(12)

_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_MIX_1 = 0xBF58476D1CE4E5B9 - 2**64
_MIX_2 = 0x94D049BB133111EB - 2**64
_ONE = 0x3FF0000000000000  # the bits of 1.0
_ROOT_HALF = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2**52  # adding it leaves a number's nearest integer in the low bits
_LN2 = 0.6931471805599453
# Highest power first, an even number of terms each, and good to 11 digits or more.
_LOG_SERIES = tuple(2 / n for n in range(15, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_SINE_SERIES = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(15, 0, -2))


@inlined
def _mix(z: int) -> int:
    z = wrapping_multiply(z ^ shift_right(z, 30), _MIX_1)
    z = wrapping_multiply(z ^ shift_right(z, 27), _MIX_2)
    mixed: int = z ^ shift_right(z, 31)
    return mixed


@inlined
def bits_of(key: int, n: int) -> int:
    """The random bits behind draw n of a stream. They serve as the key of a sub-stream too."""
    return _mix(wrapping_add(key, wrapping_multiply(n + 1, _GOLDEN)))


@kernel
def stream_key(seed: int, replication: int, station: int, machine: int, purpose: int) -> int:
    key = bits_of(bits_of(bits_of(_mix(seed), replication), station), machine)
    return bits_of(key, purpose)


@inlined
def uniform(bits: int) -> float:
    """A uniform variate, strictly between 0 and 1."""
    value: float = as_float(shift_right(bits, 12) | _ONE) - (1 - 2.0**-53)
    return value


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule on the odd and even terms separately, which halves the latency."""
    odd, even, square = coefficients[0], coefficients[1], x * x
    for n in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[n], even * square + coefficients[n + 1]
    return odd * x + even


@inlined
def _reduced(x: float) -> tuple[float, float]:
    """Range reduction for the logarithm: s and power, with x = (1 + s) / (1 - s) * 2^power."""
    exponent = (as_bits(x) - _ROOT_HALF) >> 52
    mantissa: float = as_float(as_bits(x) - (exponent << 52))
    power: float = as_float(as_bits(_ROUNDER) + exponent) - _ROUNDER
    return (mantissa - 1) / (mantissa + 1), power


@inlined
def _log_of_reduced(s: float, power: float) -> float:
    return power * _LN2 + s * _polynomial(_LOG_SERIES, s * s)


@inlined
def _log(x: float) -> float:
    s, power = _reduced(x)
    return _log_of_reduced(s, power)


@inlined
def _exp(x: float) -> float:
    x = x if x > -600 else -600.0
    shifted = x * (1 / _LN2) + _ROUNDER
    scale: float = as_float((as_bits(shifted) + 1023) << 52)
    return scale * _polynomial(_EXP_SERIES, x - (shifted - _ROUNDER) * _LN2)


@inlined
def _exponential(bits: int) -> float:
    return -_log(uniform(bits))


@inlined
def _normal_from(radius: float, bits: int) -> float:
    angle = math.pi * (uniform(bits_of(bits, 0)) - 0.5)
    return radius * angle * _polynomial(_SINE_SERIES, angle * angle)


@inlined
def _normal(bits: int) -> float:
    """Box and Muller's method."""
    return _normal_from(math.sqrt(2 * _exponential(bits)), bits)


@inlined
def _try_gamma(bits: int, shape: float, attempt: int) -> float:
    """One attempt of Marsaglia and Tsang's method (2000): negative if it is rejected."""
    boost = _exp(-_exponential(bits) / shape) if shape < 1 else 1.0
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    z = _normal(bits_of(bits, 2 * attempt))
    root = 1 + z / math.sqrt(9 * d)
    v = root * root * root
    bound = z * z / 2 + d * (1 - v + _log(v))
    accepted = (v > 0) & (-_exponential(bits_of(bits, 2 * attempt + 1)) < bound)
    return boost * d * v if accepted else -1.0


@inlined
def _try_normal(bits: int, cut: float, attempt: int) -> float:
    """Z - cut for a standard normal Z, or negative if rejected. The tail uses Robert (1995)."""
    if cut <= 0:
        return _normal(bits_of(bits, 2 * attempt)) - cut
    rate = (cut + math.sqrt(cut * cut + 4)) / 2
    excess = _exponential(bits_of(bits, 2 * attempt)) / rate
    miss = cut + excess - rate
    return excess if 2 * _exponential(bits_of(bits, 2 * attempt + 1)) >= miss * miss else -1.0


@inlined
def _try(
    kind: int, a: float, b: float, c: float, samples: Floats, bits: int, attempt: int
) -> float:
    """A time from a distribution, or a negative number if its method rejects this attempt."""
    if kind == EXPONENTIAL:
        return a * _exponential(bits)
    if kind == LOGNORMAL:
        return _exp(a + b * _normal(bits))
    if kind == GAMMA:
        return a * _try_gamma(bits, b, attempt)
    if kind == WEIBULL:
        return a * _exp(b * _log(_exponential(bits)))
    if kind == NORMAL:
        return a * _try_normal(bits, b, attempt)
    u = uniform(bits)
    if kind == UNIFORM:
        return a + b * u
    if kind == TRIANGULAR:
        return a + b * (math.sqrt(u * c) if u < c else 1 - math.sqrt((1 - u) * (1 - c)))
    if kind == COXIAN:
        second = _exponential(bits_of(bits, 1)) / b if u < b else 0.0
        return a * (_exponential(bits_of(bits, 0)) + second)
    if kind == GEOMETRIC:
        return a * (1 + float(np.floor(b * _exponential(bits))))
    if kind == EMPIRICAL:
        return float(samples[int(a) + min(int(b * u), int(b) - 1)])
    return a


@kernel
def _draw_any(distribution: Floats, samples: Floats, bits: int) -> float:
    attempt, time = 0, -1.0
    while time < 0:
        time = _try(
            int(distribution[0]),
            distribution[1],
            distribution[2],
            distribution[3],
            samples,
            bits,
            attempt,
        )
        attempt += 1
    return time


@inlined
def draw(distribution: Floats, samples: Floats, bits: int) -> float:
    """One time from a distribution."""
    if distribution[0] == EXPONENTIAL:  # the usual case, inlined to save a call
        return _try(EXPONENTIAL, distribution[1], 0.0, 0.0, samples, bits, 0)
    return _draw_any(distribution, samples, bits)


@inlined
def _try_all(
    kind: int, distribution: Floats, samples: Floats, bits: Integers, times: Floats
) -> None:
    a, b, c = distribution[1], distribution[2], distribution[3]
    for n in range(len(times)):
        times[n] = _try(kind, a, b, c, samples, bits[n], 0)


@inlined
def _exponentials(mean: float, bits: Integers, times: Floats) -> None:
    """Two short loops pipeline better than one long chain of dependent operations."""
    for n in range(len(times)):
        times[n] = _reduced(uniform(bits[n]))[0]
    for n in range(len(times)):
        times[n] = mean * -_log_of_reduced(times[n], _reduced(uniform(bits[n]))[1])


@inlined
def _lognormals(centre: float, spread: float, bits: Integers, times: Floats) -> None:
    _exponentials(2.0, bits, times)
    for n in range(len(times)):
        times[n] = centre + spread * _normal_from(math.sqrt(times[n]), bits[n])
    for n in range(len(times)):
        times[n] = _exp(times[n])


@kernel
def draw_many(distribution: Floats, samples: Floats, bits: Integers, times: Floats) -> None:
    """What `draw` gives for each of `bits`."""
    kind = int(distribution[0])
    # With its kind a constant, each of these becomes a loop of its own that vectorises.
    if kind == EXPONENTIAL:
        _exponentials(distribution[1], bits, times)
    elif kind == LOGNORMAL:
        _lognormals(distribution[1], distribution[2], bits, times)
    elif kind == GAMMA:
        _try_all(GAMMA, distribution, samples, bits, times)
    elif kind == WEIBULL:
        _try_all(WEIBULL, distribution, samples, bits, times)
    elif kind == NORMAL:
        _try_all(NORMAL, distribution, samples, bits, times)
    elif kind == UNIFORM:
        _try_all(UNIFORM, distribution, samples, bits, times)
    elif kind == TRIANGULAR:
        _try_all(TRIANGULAR, distribution, samples, bits, times)
    elif kind == COXIAN:
        _try_all(COXIAN, distribution, samples, bits, times)
    else:
        _try_all(kind, distribution, samples, bits, times)
    if kind in (GAMMA, NORMAL):
        for n in range(len(times)):
            if times[n] < 0:
                times[n] = _draw_any(distribution, samples, bits[n])


@kernel
def draw_run(
    distribution: Floats, samples: Floats, key: int, first: int, bits: Integers, times: Floats
) -> None:
    """Consecutive draws of one stream, from number `first`. `bits` is scratch space."""
    if distribution[0] == DETERMINISTIC:
        for n in range(len(times)):
            times[n] = distribution[1]
        return
    for n in range(len(times)):
        bits[n] = bits_of(key, first + n)
    draw_many(distribution, samples, bits, times)


@kernel
def with_rework(
    distribution: Floats, samples: Floats, rework: float, bits: int, work: float
) -> float:
    """Add the time of any rework to `work`. `bits` is the cycle's draw from the REWORK stream."""
    number = 0
    while uniform(bits_of(bits, number)) < rework:
        work += draw(distribution, samples, bits_of(bits, number + 1))
        number += 2
    return work
