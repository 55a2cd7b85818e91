"""The pieces of LLVM code from which the vector loops are built; `b` is the builder."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

LANES = 8  # a flag for each lane must make one byte
I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)

# For each byte of flags: the lanes that are set, first, and how many are set before each lane.
_FLAGS = np.arange(256)[:, None] >> np.arange(LANES) & 1
_SET_LANES = np.argsort(-_FLAGS, axis=1, kind="stable")
FLAGS_BEFORE = _FLAGS.cumsum(axis=1) - _FLAGS


def steps(b: Any, count: Any) -> Any:
    return cgutils.for_range_slice(b, I64(0), count, I64(LANES))


def vector_of(address: Any) -> Any:
    return ir.VectorType(address.type.pointee, LANES)


def broadcast(b: Any, value: Any, vector: Any) -> Any:
    first = b.insert_element(vector(None), b.trunc(value, vector.element), I32(0))
    return shuffle(b, first, first, [0] * vector.count)


def load(b: Any, address: Any, offset: Any, vector: Any = None) -> Any:
    kind = (vector or vector_of(address)).as_pointer()
    return b.load(b.bitcast(b.gep(address, [offset]), kind), align=1)


def store(b: Any, value: Any, address: Any, offset: Any) -> None:
    b.store(value, b.bitcast(b.gep(address, [offset]), value.type.as_pointer()), align=1)


def as_flags(b: Any, comparison: Any) -> Any:
    return b.zext(b.bitcast(comparison, I8), I64)


def look_up(b: Any, table: np.ndarray, flags: Any, vector: Any) -> Any:
    data = cgutils.make_bytearray(table.astype(f"u{vector.element.width // 8}").tobytes())
    constant = cgutils.global_constant(b, b.module.get_unique_name("table"), data)
    constant.align = 32
    return load(b, b.bitcast(constant, vector.as_pointer()), flags, vector)


def compress(b: Any, items: Any, flags: Any) -> Any:
    """Move the flagged items to the front. LLVM knows this form as a single shuffle."""
    parts, table = items, _SET_LANES
    if items.type.element.width == 16:  # processors shuffle bytes or 32 bits, and nothing between
        parts = b.bitcast(items, ir.VectorType(I8, 2 * LANES))
        table = 2 * table[:, :, None] + (0, 1)
    picks = b.zext(look_up(b, table, flags, ir.VectorType(I8, parts.type.count)), parts.type)
    result = parts
    for lane in map(I32, range(parts.type.count)):
        part = b.extract_element(parts, b.extract_element(picks, lane))
        result = b.insert_element(result, part, lane)
    return b.bitcast(result, items.type)


def list_where(b: Any, comparison_at: Any, count: Any, out: Any) -> Any:
    """List the positions at which a comparison holds, and return their number."""
    vector, found = vector_of(out), cgutils.alloca_once_value(b, I64(0))
    base = cgutils.alloca_once_value(b, vector(None))
    with steps(b, count) as (index, _):
        flags = as_flags(b, comparison_at(index))
        store(b, b.add(look_up(b, _SET_LANES, flags, vector), b.load(base)), out, b.load(found))
        b.store(b.add(b.load(found), b.ctpop(flags)), found)
        b.store(b.add(b.load(base), vector([LANES] * LANES)), base)
    return b.load(found)


def summing(b: Any, address: Any) -> Callable[[Any], Any]:
    """A function that gives the running sums of a list, when it is called on each vector in turn.

    It adds to each item the one before, then the sum of the two before those, and then that of
    all the rest. It takes half a vector at a time, because shuffles across the middle are slow.
    """
    half = ir.VectorType(address.type.pointee, LANES // 2)
    carried = {step: cgutils.alloca_once_value(b, half(None)) for step in (1, 2, 4)}

    def sums_at(offset: Any) -> Any:
        sums = load(b, address, offset, half)
        for step, before in carried.items():
            more = b.add(sums, shuffle(b, b.load(before), sums, range(4 - step, 8 - step)))
            b.store(more if step == 4 else sums, before)
            sums = more
        return sums

    return lambda slot: shuffle(b, sums_at(slot), sums_at(b.add(slot, I64(4))), range(LANES))


def shuffle(b: Any, first: Any, second: Any, order: Any) -> Any:
    return b.shuffle_vector(first, second, ir.VectorType(I32, len(order))(list(order)))
