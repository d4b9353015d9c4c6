"""Random numbers. Whatever a path draws depends on the seed and the path's number alone.

The main stream is xoshiro256++ (Blackman and Vigna), one generator a path, turned into normals
by Box–Muller in single precision, so the tails end at 6.66 standard deviations. Rare draws, for
refined or cut steps, jumps and regime switches, come from a keyed hash and leave the main stream untouched.
"""

import math
from typing import Any

import numpy as np
from numba import float32 as f32
from numba import int32, uint64

from episim_gui.engine.native.compiler import helper, inlined
from episim_gui.engine.native.intrinsics import BLOCK_PATHS, bits32, from_bits32

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_GOLDEN, _MIX_A, _MIX_B = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
STATE_WORDS = 4  # A xoshiro256++ generator is four 64-bit words.
BRIDGE, SWITCH, EVENTS = 4, 5, 6  # What a path's key is combined with; 0 to 3 seed its main stream.
FIRST_CUT = 7  # From here on, one for each noise at each cut in a step.

# For single precision: the bits of √½, and the part of a number that is its mantissa.
_SQRT_HALF_BITS, _MANTISSA_BITS, _MANTISSA_MASK = 0x3F3504F3, 23, 0x7FFFFF
_MINUS_TWO_LN2 = -1.38629436
# Polynomials in q = x², lowest power first: Chebyshev fits to −4·artanh(x)/x, sin(x)/x and cos(x), good to 2e-7.
_LOG = (-4.00000047, -1.33304458, -0.8259238)
_SINE = (1.0, -0.16666658, 8.3330506e-3, -1.9809046e-4, 2.6051663e-6)
_COSINE = (1.0, -0.49999905, 0.041663579, -1.3853667e-3, 2.3153174e-5)


@inlined
def keyed(key: Any, word: Any) -> Any:
    """A new 64-bit key from a key and a counter: the SplitMix64 output at that position."""
    x = np.uint64(key) + (np.uint64(word) + np.uint64(1)) * _GOLDEN
    x = (x ^ (x >> np.uint64(30))) * _MIX_A
    x = (x ^ (x >> np.uint64(27))) * _MIX_B
    return x ^ (x >> np.uint64(31))


def path_keys(seed: int, blocks: int) -> np.ndarray:
    """(blocks, BLOCK_PATHS): one key a path."""
    root = keyed.py_func(np.array([seed], np.uint64), np.zeros(1, np.uint64))
    return keyed.py_func(root, np.arange(blocks * BLOCK_PATHS, dtype=np.uint64)).reshape(blocks, BLOCK_PATHS)


def generator_states(keys: np.ndarray) -> np.ndarray:
    """(..., STATE_WORDS, paths): the main stream that each of the (..., paths) keys seeds."""
    words = np.arange(STATE_WORDS, dtype=np.uint64)[:, None]
    return keyed.py_func(keys[..., None, :], words)


def seeded_streams(seed: int, blocks: int) -> np.ndarray:
    """(blocks, STATE_WORDS·BLOCK_PATHS): each row is the `streams` argument of `draw_normals`."""
    return generator_states(path_keys(seed, blocks)).reshape(blocks, STATE_WORDS * BLOCK_PATHS)


@inlined
def keyed_uniform(key: Any, word: Any) -> float:
    """In (0, 1), ends excluded, from the top 52 bits."""
    return (np.int64(keyed(key, word) >> uint64(12)) + 0.5) * 2.0**-52


@inlined
def keyed_normal(key: Any, word: Any) -> float:
    """By Box–Muller, in double precision."""
    radius = math.sqrt(-2 * math.log(keyed_uniform(key, 2 * word)))
    return radius * math.cos(2 * math.pi * keyed_uniform(key, 2 * word + 1))


@inlined
def quick_normal(key: Any, word: Any) -> float:
    """In single precision, as those of the main stream."""
    u, x = _uniforms(keyed(key, word))
    return float(_pair(u, x)[0])


@inlined
def quick_exponential(word: Any) -> float:
    """With mean 1 and in single precision, from the top 31 of these random bits. So it is never above 22.2."""
    return float(f32(0.5) * _minus_twice_log(_uniforms(word)[0]))


def first_clocks(keys: np.ndarray, jumps: int) -> np.ndarray:
    """(..., jumps, paths): unit exponential numbers for the (..., paths) keys."""
    stream = keyed.py_func(keys, np.full(1, EVENTS, np.uint64))
    words = keyed.py_func(stream[..., None, :], np.arange(jumps, dtype=np.uint64)[:, None])
    return -np.log(((words >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def _rotate(x: Any, k: int) -> Any:
    return (x << uint64(k)) | (x >> uint64(64 - k))


@inlined
def _minus_twice_log(u: Any) -> Any:
    """−2 ln u, in single precision. np.log is a library call, which stops vectorisation.

    So u is split into 2ᵏ·m with m between √½ and √2, and ln m = 2·artanh((m − 1)/(m + 1)) is a short polynomial.
    """
    shifted = int32(bits32(u) - int32(_SQRT_HALF_BITS))
    k = f32(int32(shifted >> _MANTISSA_BITS))
    mantissa = from_bits32(int32((shifted & int32(_MANTISSA_MASK)) + int32(_SQRT_HALF_BITS)))
    v = (mantissa - f32(1)) / (mantissa + f32(1))
    q = v * v
    series = f32(_LOG[0]) + q * (f32(_LOG[1]) + q * f32(_LOG[2]))
    return abs(k * f32(_MINUS_TWO_LN2) + v * series)


@inlined
def _quartic(c: Any, q: Any) -> Any:
    """By Horner's rule, in single precision."""
    return f32(c[0]) + q * (f32(c[1]) + q * (f32(c[2]) + q * (f32(c[3]) + q * f32(c[4]))))


@inlined
def _pair(u: Any, x: Any) -> tuple[Any, Any]:
    """Box–Muller, from u in (0, 1] and half the angle, whose smaller range needs shorter polynomials."""
    q, radius = x * x, np.sqrt(_minus_twice_log(u))
    sine, cosine = x * _quartic(_SINE, q), _quartic(_COSINE, q)
    # r·sin 2x = 2r·sin x·cos x, and r·cos 2x = r − 2r·sin² x.
    doubled = (radius + radius) * sine
    return doubled * cosine, radius - doubled * sine


@helper
def draw_normals(streams: np.ndarray, z: np.ndarray) -> None:
    """Two independent standard normals a path, in z[i] and z[BLOCK_PATHS + i]; `z` is of single precision."""
    for i in range(BLOCK_PATHS):
        a, b, c, d = streams[i], streams[BLOCK_PATHS + i], streams[2 * BLOCK_PATHS + i], streams[3 * BLOCK_PATHS + i]
        # One step of xoshiro256++; the shifts and rotations are those of its authors.
        word, t = _rotate(a + d, 23) + a, b << uint64(17)
        c ^= a
        d ^= b
        streams[i], streams[BLOCK_PATHS + i] = a ^ d, b ^ c
        streams[2 * BLOCK_PATHS + i], streams[3 * BLOCK_PATHS + i] = c ^ t, _rotate(d, 45)
        z[i], z[BLOCK_PATHS + i] = _uniforms(word)
    for i in range(BLOCK_PATHS):
        z[i], z[BLOCK_PATHS + i] = _pair(z[i], z[BLOCK_PATHS + i])


@helper
def keyed_normals(keys: np.ndarray, word: int, z: np.ndarray) -> None:
    """One standard normal a path, in z[i], from its key. `z` is as for `draw_normals`."""
    for i in range(BLOCK_PATHS):
        z[i], z[BLOCK_PATHS + i] = _uniforms(keyed(keys[i], word))
    for i in range(BLOCK_PATHS):
        z[i] = _pair(z[i], z[BLOCK_PATHS + i])[0]


@inlined
def _uniforms(word: Any) -> tuple[Any, Any]:
    """The top 31 bits give u, and the low 32 give half an angle between −π/2 and π/2."""
    u = f32(int32(word >> uint64(33))) * f32(2.0**-31) + f32(2.0**-32)
    return u, f32(int32(word & uint64(0xFFFFFFFF))) * f32(np.pi * 2.0**-32)
