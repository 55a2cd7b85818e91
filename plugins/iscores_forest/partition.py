"""Split a list of words in two, keeping its order. The kernel spends most of its time on this.

The rows that go to the front are marked in a bit set, by id. With AVX-512 that set fits in a few
registers, and sixteen words move at once; any other processor takes the plain loop.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from iscores_forest.words import FIELD, I32, I64, ID_SHIFT, INTS, LANES, broadcast, call, load
from iscores_framework.jit import compiled

# Two registers of marks answer one look-up; past a few such blocks the plain loop is as fast.
BLOCK_SHIFT = 10
_MOST_BLOCKS = 8
_HALF = LANES // 2
_HALF_WORDS, _HALF_FLAGS = ir.VectorType(I64, _HALF), ir.VectorType(ir.IntType(1), _HALF)


@compiled(_nrt=False, forceinline=True)
def partition(source: Any, target: Any, count: int, marked: int, marks: Any, n_blocks: int) -> None:
    if n_blocks <= _MOST_BLOCKS and _vector_partition(
        source, target, count, marked, marks, n_blocks
    ):
        return
    front, back = 0, marked
    for position in range(count):
        word = source[position]
        row_id = word >> ID_SHIFT & FIELD
        is_marked = marks[row_id >> 6] >> (row_id & 63) & 1
        target[front if is_marked else back] = word
        front += is_marked
        back += 1 - is_marked


@intrinsic
def _vector_partition(
    _context: Any, source: Any, target: Any, count: Any, marked: Any, marks: Any, n_blocks: Any
) -> Any:
    """Does the work and returns True, or returns False on a processor without AVX-512."""

    def generate(context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        if "+avx512f" not in context.codegen().magic_tuple()[2].split(","):
            return cgutils.false_bit
        words, out, n_words, n_marked, bit_set, blocks = arguments
        front, back = (cgutils.alloca_once_value(b, start) for start in (I64(0), n_marked))
        with cgutils.for_range_slice(b, I64(0), n_words, I64(LANES)) as (first, _):
            halves = [load(b, words, b.add(first, I64(k)), _HALF_WORDS) for k in (0, _HALF)]
            both = b.shuffle_vector(*halves, INTS(list(range(LANES))))
            ids = b.trunc(b.lshr(both, both.type([ID_SHIFT] * LANES)), INTS)
            is_marked = _look_up(b, b.and_(ids, INTS([FIELD] * LANES)), bit_set, blocks)
            remaining = broadcast(b, b.trunc(b.sub(n_words, first), I32))
            inside = b.icmp_signed("<", INTS(list(range(LANES))), remaining)
            for end, wanted in ((front, is_marked), (back, b.not_(is_marked))):
                flags = b.and_(wanted, inside)
                for half, k in zip(halves, (0, _HALF), strict=True):
                    lanes = ir.VectorType(I32, _HALF)(list(range(k, k + _HALF)))
                    _append(b, out, end, half, b.shuffle_vector(flags, flags, lanes))
        return cgutils.true_bit

    return types.boolean(source, target, types.int64, types.int64, marks, types.int64), generate


def _look_up(b: Any, ids: Any, bit_set: Any, n_blocks: Any) -> Any:
    slots, blocks = (b.lshr(ids, INTS([shift] * LANES)) for shift in (5, BLOCK_SHIFT))
    found = cgutils.alloca_once_value(b, INTS([0] * LANES))
    with cgutils.for_range(b, n_blocks) as loop:
        start = b.shl(loop.index, I64(BLOCK_SHIFT - 6))
        low, high = (load(b, bit_set, b.add(start, I64(k)), INTS) for k in (0, _HALF))
        entries = call(b, "llvm.x86.avx512.vpermi2var.d.512", INTS, low, slots, high)
        here = b.icmp_signed("==", blocks, broadcast(b, b.trunc(loop.index, I32)))
        b.store(b.select(here, entries, b.load(found)), found)
    bits = b.lshr(b.load(found), b.and_(ids, INTS([31] * LANES)))
    return b.trunc(bits, ir.VectorType(ir.IntType(1), LANES))


def _append(b: Any, out: Any, end: Any, words: Any, flags: Any) -> None:
    """Write the flagged words at `out[end]`, and advance `end`."""
    packed = call(b, "llvm.x86.avx512.mask.compress.v8i64", _HALF_WORDS, words, words, flags)
    size = b.ctpop(b.zext(b.bitcast(flags, ir.IntType(_HALF)), I64))
    filled = b.trunc(b.sub(b.shl(I64(1), size), I64(1)), ir.IntType(_HALF))
    address = b.bitcast(b.gep(out, [b.load(end)]), _HALF_WORDS.as_pointer())
    store = "llvm.masked.store.v8i64.p0"
    call(b, store, ir.VoidType(), packed, address, I32(8), b.bitcast(filled, _HALF_FLAGS))
    b.store(b.add(b.load(end), size), end)
