"""Rank one column of a set of rows, by radix sort."""

from typing import Any

import numpy as np

from iscores_forest.compiling import pointer
from iscores_framework.jit import inner

_DIGITS, _RADIX = 4, 256
_INDEX = (1 << 32) - 1
HISTOGRAM_SIZE = _DIGITS * _RADIX


@inner
def rank_column(space: Any, column: int, rows: Any, count: int, ranks: Any, value_of: Any) -> int:
    """Number the distinct values that some rows have in a column, and return how many they are."""
    cells, histogram = space.cells, space.sorting
    for index in range(count):
        cells[index] = space.values[rows[index] * space.width + column]
    words, spare = pointer(histogram, HISTOGRAM_SIZE), pointer(histogram, HISTOGRAM_SIZE + count)
    # Keys are float32, so centre on a typical value to keep the digits that differ.
    a, b, c = cells[0], cells[count // 2], cells[count - 1]
    centre = max(min(a, b), min(max(a, b), c))
    for bucket in range(HISTOGRAM_SIZE):
        histogram[bucket] = 0
    for index in range(count):
        bits = np.int64(np.float32(cells[index] - centre).view(np.int32))
        key = (bits ^ (bits >> 31 | 1 << 31)) & _INDEX
        words[index] = key << 32 | index
        for digit in range(_DIGITS):
            histogram[digit * _RADIX + (key >> 8 * digit & 255)] += 1

    for digit in range(_DIGITS):  # an even number of passes ends where it began
        starts = pointer(histogram, digit * _RADIX)
        filled = 0
        for bucket in range(_RADIX):
            filled, starts[bucket] = filled + starts[bucket], filled
        for index in range(count):
            bucket = words[index] >> 32 + 8 * digit & 255
            spare[starts[bucket]] = words[index]
            starts[bucket] += 1
        words, spare = spare, words

    # Insertion puts right the few values that float32 could not tell apart.
    for position in range(count):
        index = words[position] & _INDEX
        slot = position
        while slot > 0 and cells[words[slot - 1]] > cells[index]:
            words[slot] = words[slot - 1]
            slot -= 1
        words[slot] = index

    rank, previous = 0, cells[words[0]]
    for position in range(count):
        index = words[position]
        rank += cells[index] != previous
        previous = cells[index]
        ranks[index], value_of[rank] = rank, previous
    return rank + 1
