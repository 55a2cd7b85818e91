"""The kernel's vector loops.

They are written in LLVM's portable vectors, which it turns into whatever the processor has. All
arithmetic is exact or plain IEEE, so every processor grows the same trees.

A *tally* is a number of draws in the low half of an integer, with the number of those in class 1
in the high half. Lists are read and written a whole vector at a time, so each needs room for
that, and tallies must be padded with zeros.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from iscores_forest import lanes
from iscores_forest.lanes import I32, I64, LANES, broadcast, load, steps, store, vector_of

_FLOATS = ir.VectorType(ir.FloatType(), LANES)


@intrinsic
def scan_cuts(_context: Any, bins: Any, n_bins: Any, total: Any, gains: Any, lefts: Any) -> Any:
    """The best Gini gain of a cut after any bin.

    Writes each bin's gain, and the tally on its left. With `left` and `right` the draws on
    each side, Gini's decrease is proportional to
    (left_observed * draws - left * observed)^2 / (left * right).
    A gain is given as the bits of a float32. It is negative if every cut leaves a side empty.
    """

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        tallies, count, whole, gains_out, lefts_out = arguments
        vector = vector_of(tallies)
        totals = broadcast(b, whole, vector)
        draws = _draws(b, totals)
        running_sums = lanes.summing(b, tallies)
        best = cgutils.alloca_once_value(b, _FLOATS([-1.0] * LANES))
        with steps(b, count) as (slot, _):
            sums = running_sums(slot)
            store(b, sums, lefts_out, slot)
            left, imbalance = _draws(b, sums), _imbalance(b, sums, totals)
            gain = b.fdiv(b.fmul(imbalance, imbalance), b.fmul(left, b.fsub(draws, left)))
            store(b, b.sext(b.bitcast(gain, ir.VectorType(I32, LANES)), vector), gains_out, slot)
            # An empty side gives 0 / 0, which no comparison favours.
            b.store(b.select(b.fcmp_ordered(">", gain, b.load(best)), gain, b.load(best)), best)
        bits = b.bitcast(b.load(best), ir.VectorType(I32, LANES))
        name, signature = f"llvm.vector.reduce.smax.v{LANES}i32", ir.FunctionType(I32, [bits.type])
        top = b.call(cgutils.get_or_insert_function(b.module, signature, name), [bits])
        return b.sext(top, I64)

    return types.int64(bins, types.int64, types.int64, gains, lefts), generate


@intrinsic
def move_bins(_context: Any, taken: Any, count: Any, old: Any, new: Any, new_slots: Any) -> Any:
    """Move `taken` out of a histogram into a new one without empty bins, and return its size.

    `old` and `new` are pairs of bins and their origins. Leaves `taken` all zero, and each old
    slot's new place in `new_slots`.
    """

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        tallies, n_bins, *pairs, slots_out = arguments
        (bins, origins), (bins_out, origins_out) = (cgutils.unpack_tuple(b, p) for p in pairs)
        vector, indices = vector_of(tallies), vector_of(origins)
        found = cgutils.alloca_once_value(b, I64(0))
        with steps(b, n_bins) as (slot, _):
            own, place = load(b, tallies, slot), b.load(found)
            store(b, vector(None), tallies, slot)
            store(b, b.sub(load(b, bins, slot), own), bins, slot)
            flags = lanes.as_flags(b, _is_used(b, own))
            store(b, lanes.compress(b, own, flags), bins_out, place)
            store(b, lanes.compress(b, load(b, origins, slot), flags), origins_out, place)
            earlier = lanes.look_up(b, lanes.FLAGS_BEFORE, flags, indices)
            store(b, b.add(earlier, broadcast(b, place, indices)), slots_out, slot)
            b.store(b.add(place, b.ctpop(flags)), found)
        store(b, vector(None), bins_out, b.load(found))
        return b.load(found)

    return types.int64(taken, types.int64, old, new, new_slots), generate


@intrinsic
def select(
    _context: Any, slots: Any, tallies: Any, count: Any, cut: Any, left: Any, out: Any
) -> Any:
    """Like `list_used`, for the rows whose bin is up to slot `cut` if `left`, or else past it."""

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        row_slots, row_tallies, n_rows, last, wanted, rows_out = arguments
        vector = vector_of(row_slots)
        # Inverting both sides of the comparison turns "past the cut" into "before it".
        invert = broadcast(b, b.sext(b.trunc(wanted, ir.IntType(1)), I64), vector)
        # The top bit is flipped too, as slots have no sign but the comparison has.
        flip = b.xor(invert, vector([-1 << vector.element.width - 1] * LANES))
        bound = b.add(b.xor(broadcast(b, last, vector), flip), invert)

        def is_wanted(row: Any) -> Any:
            on_side = b.icmp_signed(">", b.xor(load(b, row_slots, row), flip), bound)
            return b.and_(on_side, _is_used(b, load(b, row_tallies, row)))

        return lanes.list_where(b, is_wanted, n_rows, rows_out)

    return types.int64(slots, tallies, types.int64, types.int64, types.boolean, out), generate


@intrinsic
def list_used(_context: Any, tallies: Any, count: Any, out: Any) -> Any:
    """List the positions of the tallies above zero, and return their number."""

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        source, *rest = arguments
        return lanes.list_where(b, lambda index: _is_used(b, load(b, source, index)), *rest)

    return types.int64(tallies, types.int64, out), generate


@intrinsic
def equal_flags(_context: Any, source: Any, index: Any, value: Any) -> Any:
    """A bit for each item of the vector at `index` that equals `value`."""

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        items = load(b, *arguments[:2])
        return lanes.as_flags(b, b.icmp_signed("==", items, broadcast(b, arguments[2], items.type)))

    return types.int64(source, types.int64, types.int64), generate


def _is_used(b: Any, tallies: Any) -> Any:
    return b.icmp_signed(">", tallies, tallies.type(None))


def _draws(b: Any, tallies: Any) -> Any:
    low = tallies.type([(1 << tallies.type.element.width // 2) - 1] * LANES)
    return b.sitofp(b.trunc(b.and_(tallies, low), ir.VectorType(I32, LANES)), _FLOATS)


def _imbalance(b: Any, left: Any, total: Any) -> Any:
    """`left_observed * draws - left * observed`, exact until it is rounded to a float32.

    It is written as a dot product of the tallies' halves, which is one instruction on x86.
    """
    bits = left.type.element.width
    half = left.type([bits // 2] * LANES)
    minus_observed = b.lshr(b.shl(b.neg(b.lshr(total, half)), half), half)
    halves = ir.VectorType(ir.IntType(bits // 2), 2 * LANES)
    factors = (left, b.or_(minus_observed, b.shl(total, half)))
    wide = ir.VectorType(left.type.element, 2 * LANES)
    products = b.mul(*(b.sext(b.bitcast(factor, halves), wide) for factor in factors))
    even, odd = (lanes.shuffle(b, products, products, range(k, 2 * LANES, 2)) for k in (0, 1))
    return b.sitofp(b.add(even, odd), _FLOATS)
