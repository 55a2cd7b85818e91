"""The kernel's three vector loops, and the layout that they need.

They are written in LLVM's portable vectors, which it turns into whatever the processor has. All
arithmetic is exact or plain IEEE, so every processor grows the same trees.

A *tally* is a number of draws in the low half of an integer, with the number of those in class 1
in the high half. A histogram of tallies is cut into `LANES` runs of `depth` bins, and the runs lie
side by side: bin `b` is in *slot* `b % depth * LANES + b // depth`. One vector addition then
advances `LANES` running sums at once.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANE_BITS = 3
LANES = 1 << LANE_BITS  # a flag for each lane must make one byte
I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


@intrinsic
def scan_cuts(_context: Any, bins: Any, depth: Any, total: Any, gains: Any, lefts: Any) -> Any:
    """The best Gini gain of a cut after any bin, and a bit for each lane that reaches it.

    Writes each slot's gain, and the tally on its left. With `left` and `right` the draws on
    each side, Gini's decrease is proportional to
    (left_observed * draws - left * observed)^2 / (left * right).
    A gain is given as the bits of a float32. It is negative if every cut leaves a side empty.
    """

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        tallies, n_steps, whole, gains_out, lefts_out = arguments
        vector = _vector_of(tallies)
        before, _ = _lane_starts(b, lambda slot: _load(b, tallies, slot, vector), n_steps, vector)
        totals = _broadcast(b, whole, vector)
        draws = _draws(b, totals)
        running = cgutils.alloca_once_value(b, before)
        best = cgutils.alloca_once_value(b, _FLOATS([-1.0] * LANES))
        with _steps(b, n_steps) as (slot, _):
            b.store(b.add(b.load(running), _load(b, tallies, slot, vector)), running)
            _store(b, b.load(running), lefts_out, slot)
            left, imbalance = _draws(b, b.load(running)), _imbalance(b, b.load(running), totals)
            gain = b.fdiv(b.fmul(imbalance, imbalance), b.fmul(left, b.fsub(draws, left)))
            _store(b, b.sext(b.bitcast(gain, ir.VectorType(I32, LANES)), vector), gains_out, slot)
            # An empty side gives 0 / 0, which no comparison favours.
            b.store(b.select(b.fcmp_ordered(">", gain, b.load(best)), gain, b.load(best)), best)
        bits = b.bitcast(b.load(best), ir.VectorType(I32, LANES))
        signature = ir.FunctionType(I32, [bits.type])
        name = f"llvm.vector.reduce.smax.v{LANES}i32"
        top = b.call(cgutils.get_or_insert_function(b.module, signature, name), [bits])
        winners = b.icmp_signed("==", bits, _broadcast(b, top, bits.type))
        lanes = b.zext(b.bitcast(winners, ir.IntType(LANES)), I64)
        return cgutils.pack_array(b, [b.sext(top, I64), lanes])

    return types.UniTuple(types.int64, 2)(bins, types.int64, types.int64, gains, lefts), generate


@intrinsic
def renumber(_context: Any, taken: Any, bins: Any, depth: Any, new_slots: Any, used: Any) -> Any:
    """Subtract `taken` from `bins`, and find the slots that it would have without its empty bins.

    Lists the slots of its other bins in `used`, and returns their number.
    """

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        tallies, rest, n_steps, out, used_out = arguments
        vector, doubles = _vector_of(tallies), ir.VectorType(ir.DoubleType(), LANES)

        def take(slot: Any) -> Any:
            own = _load(b, tallies, slot, vector)
            _store(b, b.sub(_load(b, rest, slot, vector), own), rest, slot)
            return b.zext(b.icmp_signed(">", own, vector([0] * LANES)), vector)

        before, count = _lane_starts(b, take, n_steps, vector)
        new_depth = b.lshr(b.add(b.zext(count, I64), I64(LANES - 1)), I64(LANE_BITS))
        depths, shift = _broadcast(b, new_depth, vector), vector([LANE_BITS] * LANES)
        lane = b.fptosi(b.fdiv(b.sitofp(before, doubles), b.sitofp(depths, doubles)), vector)
        first = b.add(b.shl(b.sub(before, b.mul(lane, depths)), shift), lane)
        running, size = cgutils.alloca_once_value(b, first), b.shl(depths, shift)

        def advance(slot: Any) -> Any:
            is_used = _is_used(b, tallies, slot)
            _store(b, b.load(running), out, slot)
            moved = b.add(b.load(running), b.shl(b.zext(is_used, vector), shift))
            wrapped = b.sub(moved, b.sub(size, vector([1] * LANES)))
            b.store(b.select(b.icmp_signed("<", moved, size), moved, wrapped), running)
            return is_used

        return _list(b, advance, b.shl(n_steps, I64(LANE_BITS)), used_out)

    return types.int64(taken, bins, types.int64, new_slots, used), generate


@intrinsic
def select(
    _context: Any, slots: Any, tallies: Any, count: Any, cut: Any, left: Any, out: Any
) -> Any:
    """Like `list_used`, for the rows whose bin is up to slot `cut` if `left`, or else past it."""

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        row_slots, row_tallies, n_rows, last, wanted, rows_out = arguments
        vector = _vector_of(row_slots)
        bits = vector.element.width
        # Inverting both sides of the comparison turns "past the cut" into "before it".
        invert = _broadcast(b, b.sext(b.trunc(wanted, ir.IntType(1)), I64), vector)
        flip = b.xor(invert, vector([-1 << bits - 1] * LANES))

        def order(slot: Any) -> Any:  # a copy of the lane goes into the highest bits
            return b.xor(b.mul(slot, vector([(1 << bits - LANE_BITS) + 1] * LANES)), flip)

        bound = b.add(order(_broadcast(b, last, vector)), invert)

        def is_wanted(row: Any) -> Any:
            on_side = b.icmp_signed(">", order(_load(b, row_slots, row, vector)), bound)
            return b.and_(on_side, _is_used(b, row_tallies, row))

        return _list(b, is_wanted, n_rows, rows_out)

    return types.int64(slots, tallies, types.int64, types.int64, types.boolean, out), generate


@intrinsic
def list_used(_context: Any, tallies: Any, count: Any, out: Any) -> Any:
    """List the positions of the tallies above zero, and return their number.

    They are read a vector at a time, so `tallies` must be padded with zeros.
    """

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        return _list(b, lambda index: _is_used(b, arguments[0], index), *arguments[1:])

    return types.int64(tallies, types.int64, out), generate


def _list(b: Any, flags_at: Any, count: Any, out: Any) -> Any:
    # For each byte of flags, the positions of its set bits come first.
    table = [sorted(range(LANES), key=lambda k: ~byte >> k & 1) for byte in range(256)]
    packed = cgutils.make_bytearray(bytes(k for row in table for k in row))
    positions = b.bitcast(cgutils.global_constant(b, "set_bits", packed), I8.as_pointer())
    vector, found = _vector_of(out), cgutils.alloca_once_value(b, I64(0))
    base = cgutils.alloca_once_value(b, vector([0] * LANES))
    with cgutils.for_range_slice(b, I64(0), count, I64(LANES)) as (index, _):
        byte = b.zext(b.bitcast(flags_at(index), I8), I64)
        picks = _load(b, positions, b.mul(byte, I64(LANES)), ir.VectorType(I8, LANES))
        _store(b, b.add(b.zext(picks, vector), b.load(base)), out, b.load(found))
        b.store(b.add(b.load(found), b.ctpop(byte)), found)
        b.store(b.add(b.load(base), vector([LANES] * LANES)), base)
    return b.load(found)


def _is_used(b: Any, tallies: Any, index: Any) -> Any:
    vector = _vector_of(tallies)
    return b.icmp_signed(">", _load(b, tallies, index, vector), vector([0] * LANES))


def _lane_starts(b: Any, read: Any, depth: Any, vector: Any) -> tuple[Any, Any]:
    """The sum of all bins before each lane, and that of all bins."""
    zeros, order = vector([0] * LANES), ir.VectorType(I32, LANES)
    own = cgutils.alloca_once_value(b, zeros)
    with _steps(b, depth) as (slot, _):
        b.store(b.add(b.load(own), read(slot)), own)
    sums = b.load(own)
    for bit in range(LANE_BITS):
        earlier = order([LANES + lane - (1 << bit) for lane in range(LANES)])
        sums = b.add(sums, b.shuffle_vector(zeros, sums, earlier))
    return b.sub(sums, b.load(own)), b.extract_element(sums, I32(LANES - 1))


def _draws(b: Any, tallies: Any) -> Any:
    low = tallies.type([(1 << tallies.type.element.width // 2) - 1] * LANES)
    return b.sitofp(b.trunc(b.and_(tallies, low), ir.VectorType(I32, LANES)), _FLOATS)


def _imbalance(b: Any, left: Any, total: Any) -> Any:
    """`left_observed * draws - left * observed`, exact until it is rounded to a float32.

    It is written as a dot product of the tallies' halves, which is one instruction on x86.
    """
    bits, order = left.type.element.width, ir.VectorType(I32, LANES)
    half = left.type([bits // 2] * LANES)
    minus_observed = b.lshr(b.shl(b.neg(b.lshr(total, half)), half), half)
    halves = ir.VectorType(ir.IntType(bits // 2), 2 * LANES)
    factors = (left, b.or_(minus_observed, b.shl(total, half)))
    wide = ir.VectorType(left.type.element, 2 * LANES)
    products = b.mul(*(b.sext(b.bitcast(factor, halves), wide) for factor in factors))
    pairs = (order(list(range(k, 2 * LANES, 2))) for k in (0, 1))
    return b.sitofp(b.add(*(b.shuffle_vector(products, products, k) for k in pairs)), _FLOATS)


def _steps(b: Any, depth: Any) -> Any:
    return cgutils.for_range_slice(b, I64(0), b.mul(depth, I64(LANES)), I64(LANES))


def _vector_of(address: Any) -> Any:
    return ir.VectorType(address.type.pointee, LANES)


def _broadcast(b: Any, value: Any, vector: Any) -> Any:
    first = b.insert_element(vector([0] * vector.count), b.trunc(value, vector.element), I32(0))
    return b.shuffle_vector(first, first, ir.VectorType(I32, vector.count)([0] * vector.count))


def _load(b: Any, address: Any, offset: Any, vector: Any) -> Any:
    return b.load(b.bitcast(b.gep(address, [offset]), vector.as_pointer()), align=1)


def _store(b: Any, value: Any, address: Any, offset: Any) -> None:
    b.store(value, b.bitcast(b.gep(address, [offset]), value.type.as_pointer()), align=1)
