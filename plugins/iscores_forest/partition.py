"""Split a list of words in two, keeping its order. This is the kernel's costliest step.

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

FRONT, BACK = 1, 2

# Two registers of marks answer one look-up; past a few such blocks the plain loop is as fast.
BLOCK_SHIFT = 10
_BLOCK_COUNTS = (1, 4, 8)  # powers of two
MOST_BLOCKS = _BLOCK_COUNTS[-1]
_HALF = LANES // 2
_HALF_WORDS, _HALF_FLAGS = ir.VectorType(I64, _HALF), ir.VectorType(ir.IntType(1), _HALF)


@compiled(_nrt=False, forceinline=True)
def partition(
    source: Any, target: Any, count: int, marked: int, marks: Any, n_blocks: int, sides: int
) -> None:
    """`sides` is `FRONT`, `BACK` or both; a side that is not wanted may stay unwritten."""
    if n_blocks <= MOST_BLOCKS and _vector_partition(
        source, target, count, marked, marks, n_blocks, sides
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
    _context: Any,
    source: Any,
    target: Any,
    count: Any,
    marked: Any,
    marks: Any,
    n_blocks: Any,
    sides: Any,
) -> Any:
    """Does the work and returns True, or returns False on a processor without AVX-512."""

    def generate(context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        if "+avx512f" not in context.codegen().magic_tuple()[2].split(","):
            return cgutils.false_bit
        # The look-up is unrolled for the commonest sizes, so that its bit set stays in registers.
        words, out, n_words, n_marked, bit_set, blocks, which = arguments
        done = b.append_basic_block()
        for most in _BLOCK_COUNTS:
            with b.if_then(b.icmp_signed("<=", blocks, I64(most))):
                registers = [load(b, bit_set, I64(_HALF * k), INTS) for k in range(2 * most)]
                _split(b, words, out, n_words, n_marked, registers, which)
                b.branch(done)
        b.branch(done)
        b.position_at_end(done)
        return cgutils.true_bit

    whole = types.int64
    return types.boolean(source, target, whole, whole, marks, whole, whole), generate


def _split(
    b: Any, words: Any, out: Any, n_words: Any, n_marked: Any, registers: list[Any], which: Any
) -> None:
    front, back = (cgutils.alloca_once_value(b, start) for start in (I64(0), n_marked))
    with cgutils.for_range_slice(b, I64(0), n_words, I64(LANES)) as (first, _):
        halves = [load(b, words, b.add(first, I64(k)), _HALF_WORDS) for k in (0, _HALF)]
        both = b.shuffle_vector(*halves, INTS(list(range(LANES))))
        ids = b.trunc(b.lshr(both, both.type([ID_SHIFT] * LANES)), INTS)
        is_marked = _look_up(b, ids, registers)
        remaining = broadcast(b, b.trunc(b.sub(n_words, first), I32))
        inside = b.icmp_signed("<", INTS(list(range(LANES))), remaining)
        for side, end, wanted in ((FRONT, front, is_marked), (BACK, back, b.not_(is_marked))):
            with b.if_then(cgutils.is_true(b, b.and_(which, I64(side)))):
                flags = b.and_(wanted, inside)
                for half, k in zip(halves, (0, _HALF), strict=True):
                    lanes = ir.VectorType(I32, _HALF)(list(range(k, k + _HALF)))
                    _append(b, out, end, half, b.shuffle_vector(flags, flags, lanes))


def _look_up(b: Any, ids: Any, registers: list[Any]) -> Any:
    """Only the low bits of `ids` count, so that those of the rank need not be cleared."""
    slots = b.lshr(ids, INTS([5] * LANES))
    found = [
        call(b, "llvm.x86.avx512.vpermi2var.d.512", INTS, low, slots, high)
        for low, high in zip(registers[::2], registers[1::2], strict=True)
    ]
    for bit in range(BLOCK_SHIFT, BLOCK_SHIFT + len(found).bit_length() - 1):
        is_odd = b.icmp_signed("!=", b.and_(ids, INTS([1 << bit] * LANES)), INTS([0] * LANES))
        pairs = zip(found[::2], found[1::2], strict=True)
        found = [b.select(is_odd, odd, even) for even, odd in pairs]
    bits = b.lshr(found[0], b.and_(ids, INTS([31] * LANES)))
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
