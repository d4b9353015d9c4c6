"""Machine instructions that numba has no name for."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The paths that are stepped together with SIMD. A constant, so that LLVM can prove that a block's rows never overlap.
BLOCK_PATHS = 128
CACHE_LINE_BYTES, CACHE_LINE_DOUBLES = 64, 8
MASK_WIDTH = 32  # The values that a mask covers.

_POINTER = types.CPointer(types.float64)
STEP_SIGNATURE = types.int64(_POINTER, _POINTER, types.float64, types.float64)
RATES_SIGNATURE = types.void(_POINTER, _POINTER, types.float64, _POINTER)
LANES_SIGNATURE = types.int64(_POINTER, types.float64)

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_FLUSH_TO_ZERO, _DENORMALS_ARE_ZERO = 0x8000, 0x0040  # Bits of the x86 control register MXCSR.
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


def _reinterpret(source: Any, target: Any) -> Any:
    """A function that reads the same bits as another type."""

    def typer(context: Any, value: Any) -> Any:
        return target(source), lambda c, builder, _, args: builder.bitcast(args[0], c.get_value_type(target))

    typer.__name__ = typer.__qualname__ = f"{source}_as_{target}"
    return intrinsic(typer)


bits32, from_bits32 = _reinterpret(types.float32, types.int32), _reinterpret(types.int32, types.float32)
bits64, from_bits64 = _reinterpret(types.float64, types.int64), _reinterpret(types.int64, types.float64)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _call_address(result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = list(zip(signature.args, args, strict=True))[1:]
        values = [_data(context, builder, k, a) if isinstance(k, types.Array) else a for k, a in pairs]
        kind = ir.FunctionType(result, [value.type for value in values])
        returned = builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)
        return context.get_dummy_value() if result == ir.VoidType() else returned

    return generate


@intrinsic
def call_step(context: Any, address: Any, block: Any, constants: Any, t: Any, h: Any) -> Any:
    """Advances a block; the result is not 0 if one of its paths needs attention."""
    signature = types.int64(types.int64, block, constants, types.float64, types.float64)
    return signature, _call_address(_INT64)


@intrinsic
def call_rates(context: Any, address: Any, state: Any, constants: Any, t: Any, rates: Any) -> Any:
    """Writes each flow's rate at one state into `rates`."""
    return types.void(types.int64, state, constants, types.float64, rates), _call_address(ir.VoidType())


@intrinsic
def call_lanes(context: Any, address: Any, lanes: Any, scale: Any) -> Any:
    """Takes an event in each lane. Low bits mark the lanes at their STOP, and high ones those that need `attend`."""
    return types.int64(types.int64, lanes, types.float64), _call_address(_INT64)


@intrinsic
def take_next(context: Any, counter: Any) -> Any:
    """`counter[0]++`, safely between threads: how they share out work without the GIL."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _data(context, builder, counter, args[0]), _INT64(1), "monotonic")

    return types.int64(counter), generate


@intrinsic
def single_at(context: Any, block: Any, index: Any) -> Any:
    """Reads a pointer to doubles as singles. A second pointer would cost LLVM its proof that rows never overlap."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        singles = builder.bitcast(args[0], ir.FloatType().as_pointer())
        return builder.fpext(builder.load(builder.gep(singles, [args[1]], inbounds=True)), _DOUBLE)

    return types.float64(block, types.int64), generate


@intrinsic
def prefetch(context: Any, values: Any, index: Any) -> Any:
    """Asks for the cache line of values[index], ahead of writing to it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        line = builder.gep(_data(context, builder, values, args[0]), [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [line.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_writing, locality, data_cache = _INT32(1), _INT32(2), _INT32(1)
        builder.call(function, [line, for_writing, locality, data_cache])
        return context.get_dummy_value()

    return types.void(values, types.int64), generate


@intrinsic
def match_mask(context: Any, values: Any, start: Any, wanted: Any) -> Any:
    """Bit i is set where values[start + i] == wanted, for MASK_WIDTH 16-bit values."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(16), MASK_WIDTH)
        first = builder.gep(_data(context, builder, values, args[0]), [args[1]])
        loaded = builder.load(builder.bitcast(first, vector.as_pointer()), align=2)
        single = builder.insert_element(vector(ir.Undefined), args[2], _INT32(0))
        repeated = builder.shuffle_vector(single, single, ir.VectorType(_INT32, MASK_WIDTH)(None))
        equal = builder.icmp_unsigned("==", loaded, repeated)
        return builder.zext(builder.bitcast(equal, ir.IntType(MASK_WIDTH)), _INT64)

    return types.int64(values, types.int64, types.uint16), generate


@intrinsic
def negative_mask(context: Any, values: Any, start: Any) -> Any:
    """Bit i is set where values[start + i] < 0, for MASK_WIDTH doubles."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_DOUBLE, MASK_WIDTH)
        first = builder.gep(_data(context, builder, values, args[0]), [args[1]])
        below = builder.fcmp_ordered(
            "<", builder.load(builder.bitcast(first, vector.as_pointer()), align=8), vector(None)
        )
        return builder.zext(builder.bitcast(below, ir.IntType(MASK_WIDTH)), _INT64)

    return types.int64(values, types.int64), generate


@intrinsic
def lowest_bit(context: Any, mask: Any) -> Any:
    """The position of the lowest bit that is set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.cttz(args[0], ir.IntType(1)(0))


def _control_word(builder: Any, instruction: str, slot: Any) -> None:
    byte_pointer = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [byte_pointer])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{instruction}")
    builder.call(function, [builder.bitcast(slot, byte_pointer)])


@intrinsic
def flush_denormals(context: Any) -> Any:
    """Makes this thread round denormal numbers to 0, and returns the mode for `restore_mode`.

    An x86 core can take a hundred times longer over one; other processors need nothing.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _IS_X86:
            return _INT32(0)
        slot = cgutils.alloca_once(builder, _INT32)
        _control_word(builder, "stmxcsr", slot)
        before = builder.load(slot)
        builder.store(builder.or_(before, _INT32(_FLUSH_TO_ZERO | _DENORMALS_ARE_ZERO)), slot)
        _control_word(builder, "ldmxcsr", slot)
        return before

    return types.int32(), generate


@intrinsic
def restore_mode(context: Any, mode: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _IS_X86:
            _control_word(builder, "ldmxcsr", cgutils.alloca_once_value(builder, args[0]))
        return context.get_dummy_value()

    return types.void(types.int32), generate
