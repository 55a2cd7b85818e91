"""The kernel's unit of data, and the vector code that scans it.

A training row is one 64-bit word per column, so that a scan reads one sequential array:

    | rank in the column (21) | row id (21) | class (1) | bootstrap weight (21) |
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

FIELD = (1 << 21) - 1
CLASS_SHIFT = 21
ID_SHIFT = 22
RANK_SHIFT = 43
LANES = 16

I32, I64 = ir.IntType(32), ir.IntType(64)
INTS, _WORDS = ir.VectorType(I32, LANES), ir.VectorType(I64, LANES)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


@intrinsic
def pointer(_context: Any, source: Any, offset: Any) -> Any:
    """A raw pointer `offset` items into an array or pointer; indexing it checks nothing."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start, steps = arguments
        if isinstance(source, types.Array):
            start = context.make_array(source)(context, builder, start).data
        return builder.gep(start, [steps])

    return types.CPointer(source.dtype)(source, types.int64), generate


@intrinsic
def best_cut(_context: Any, words: Any, count: Any, total: Any, observed: Any) -> Any:
    """The best Gini cut of `count` sorted words: `gain << 32 | FIELD - position`, or negative.

    The cut falls after `position`, between two ranks; the first of equal cuts wins. With `left`
    and `right` the weights on each side, Gini's decrease is proportional to
    (left_observed * right - right_observed * left)^2 / (left * right).

    Sixteen cuts are tried at once, in portable vector code, because no compiler vectorises a
    running sum by itself. Up to `LANES` words past the end are read and ignored.
    """

    def generate(_context: Any, b: Any, _signature: Any, arguments: Any) -> Any:
        start, n_words, *weights = arguments
        n_cuts = b.sub(n_words, I64(1))
        all_weight, all_observed = (broadcast(b, b.trunc(w, I32)) for w in weights)
        weight_so_far, observed_so_far, best_position, best_gain = (
            cgutils.alloca_once_value(b, INTS([value] * LANES)) for value in (0, 0, 0, -1)
        )
        with cgutils.for_range_slice(b, I64(0), n_cuts, I64(LANES)) as (first, _):
            here, following = (load(b, start, b.add(first, I64(k)), _WORDS) for k in (0, 1))
            low = b.trunc(here, INTS)
            weight = b.and_(low, INTS([FIELD] * LANES))
            is_observed = b.ashr(b.shl(low, INTS([31 - CLASS_SHIFT] * LANES)), INTS([31] * LANES))
            left = _running_sum(b, weight, weight_so_far)
            left_observed = _running_sum(b, b.and_(weight, is_observed), observed_so_far)
            gain = _gain(b, left, left_observed, all_weight, all_observed)

            position = b.add(broadcast(b, b.trunc(first, I32)), INTS(list(range(LANES))))
            inside = b.icmp_signed("<", position, broadcast(b, b.trunc(n_cuts, I32)))
            new_rank = b.icmp_unsigned(
                ">=", b.xor(here, following), _WORDS([1 << RANK_SHIFT] * LANES)
            )
            better = b.and_(b.and_(inside, new_rank), b.icmp_signed(">", gain, b.load(best_gain)))
            for best, value in ((best_gain, gain), (best_position, position)):
                b.store(b.select(better, value, b.load(best)), best)

        keys = b.or_(
            b.shl(b.sext(b.load(best_gain), _WORDS), _WORDS([32] * LANES)),
            b.zext(b.sub(INTS([FIELD] * LANES), b.load(best_position)), _WORDS),
        )
        return call(b, f"llvm.vector.reduce.smax.v{LANES}i64", I64, keys)

    return types.int64(words, types.int64, types.int64, types.int64), generate


def _gain(b: Any, left: Any, left_observed: Any, total: Any, observed: Any) -> Any:
    """The gains' float bits, which order like the gains because none is negative."""
    counts = (left, left_observed, b.sub(total, left), b.sub(observed, left_observed))
    left, left_observed, right, right_observed = (b.sitofp(count, _FLOATS) for count in counts)
    imbalance = b.fsub(b.fmul(left_observed, right), b.fmul(right_observed, left))
    return b.bitcast(b.fdiv(b.fmul(imbalance, imbalance), b.fmul(left, right)), INTS)


def _running_sum(b: Any, values: Any, carry: Any) -> Any:
    for step in (1, 2, 4, 8):
        shifted = INTS([LANES + lane - step for lane in range(LANES)])
        values = b.add(values, b.shuffle_vector(INTS([0] * LANES), values, shifted))
    values = b.add(values, b.load(carry))
    b.store(b.shuffle_vector(values, values, INTS([LANES - 1] * LANES)), carry)
    return values


def broadcast(b: Any, value: Any) -> Any:
    first_lane = b.insert_element(INTS([0] * LANES), value, I32(0))
    return b.shuffle_vector(first_lane, first_lane, INTS([0] * LANES))


def load(b: Any, words: Any, offset: Any, vector: Any) -> Any:
    return b.load(b.bitcast(b.gep(words, [offset]), vector.as_pointer()), align=8)


def call(b: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return b.call(cgutils.get_or_insert_function(b.module, signature, name), arguments)
