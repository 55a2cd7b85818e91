"""Rows that are copies of one another, as opposed to rows that are equal by chance.

The evidence that two rows are copies is the surprise of the cells that they share: the sum of
-log(frequency) over those values. Related columns agree more often than that sum suggests, so
the evidence that is needed rises until near misses, which agree as much and yet differ
somewhere, are rare beside the matches.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from iscores_framework.diagnostics.observed import observed_columns
from iscores_framework.notes import Note
from iscores_framework.tables.table import IncompleteTable

_N_KEYS = 24
_SHUFFLING_BITS = 12
_FEWEST_SETS = 3
_SMALLEST_SHARE = 0.02
_MATCHES_PER_NEAR_MISS = 4


def find_copies(table: IncompleteTable) -> np.ndarray | None:
    """A number for each row that its copies share, or None if next to no row is a copy."""
    codes = np.array([pd.factorize(c)[0] for c in observed_columns(table)], dtype=np.int32)
    salts = np.random.default_rng(0).integers(2**63, size=len(codes))
    labels = pd.factorize(_hashed(codes, salts))[0]
    repeats = np.bincount(labels)
    # Chance makes at most a third of the distinct rows occur twice, or any one number of times.
    if np.bincount(repeats)[2:].max(initial=0) >= max(20, 0.6 * len(repeats)):
        return labels
    codes = codes.take(np.unique(labels, return_index=True)[1], axis=1)
    surprise = np.array([_surprise(column) for column in codes], dtype=np.float32)

    least = np.log(10 * len(repeats))
    alone = surprise.sum(axis=0)
    if (alone >= least).sum() < _FEWEST_SETS:
        return None
    pairs = _distinct(np.hstack([*_candidates(codes, surprise, salts, least)]))
    evidence, differs = _compared(codes, surprise, pairs)

    for needed in least + np.array([0, 1.5, 3, 5, 8, 12, 20, 40]):
        sets = _connected(len(repeats), pairs[:, ~differs & (evidence >= needed)])
        # A crowd of equal rows, such as all zeros, is a common answer and not one row's copies.
        is_rare = np.bincount(sets, repeats)[sets] <= max(10, len(labels) / 20)
        rows = np.where(
            (is_rare & (alone >= needed))[labels], sets[labels], -1 - np.arange(len(labels))
        )
        sizes = np.bincount(rows[rows >= 0])
        n_sets = (sizes > 1).sum()
        if n_sets < _FEWEST_SETS or sizes[sizes > 1].sum() - n_sets < _SMALLEST_SHARE * len(rows):
            break
        near = pd.Series(np.exp(np.minimum(evidence[differs] - needed, 0) / 2))
        ends = np.sort(sets[pairs[:, differs]], axis=0)
        if n_sets >= _MATCHES_PER_NEAR_MISS * near.groupby(ends[0] << 32 | ends[1]).max().sum():
            return pd.factorize(rows)[0]
    return None


def repeated_rows(table: IncompleteTable) -> Iterator[Note]:
    # Copies are made groups when the table is read, so a table without groups has none.
    if table.groups is not None and (copies := find_copies(table)) is not None:
        n_copies = table.n_rows - copies.max() - 1
        text = (
            f"{n_copies:,} of the {table.n_rows:,} rows are copies of other rows. Copies are kept "
            "together whenever the rows are split, but they favour methods that reuse observed "
            "values. Remove them if they are a mistake."
        )
        yield Note(text, code="repeated-rows", is_warning=n_copies > table.n_rows / 10)


def _surprise(codes: np.ndarray) -> np.ndarray:
    counts = np.bincount(codes + 1)
    counts[0] = len(codes) - counts[0]  # so that a hole is no surprise
    return np.log(counts[0] / counts)[codes + 1] if counts[0] else np.zeros(len(codes))


def _hashed(codes: np.ndarray, salts: np.ndarray) -> np.ndarray:
    return np.einsum("...j,ji->...i", salts, codes)


def _candidates(
    codes: np.ndarray, surprise: np.ndarray, salts: np.ndarray, least: float
) -> Iterator[np.ndarray]:
    """Pairs of rows that agree on a few random columns. Short keys turn up the near misses."""
    rng, (n_columns, n_rows) = np.random.default_rng(0), codes.shape
    worth = surprise.sum(axis=1) / np.maximum((codes >= 0).sum(axis=1), 1)
    orders = rng.random((_N_KEYS, n_columns)).argsort()[:, : max(n_columns - 1, 1)]
    wanted = least - np.arange(_N_KEYS)[:, None] % 3 * 2
    lengths = (worth[orders].cumsum(axis=1) < wanted).sum(axis=1) + 1
    keys = np.zeros((_N_KEYS, n_columns), dtype=bool)
    np.put_along_axis(keys, orders, np.arange(orders.shape[1]) < lengths[:, None], axis=1)
    # A hole gets a code of its own, so that its row agrees with no other.
    codes = np.where(codes < 0, -1 - np.arange(n_rows, dtype=np.int32), codes)
    at_once, row_bits = max(2**16 // n_rows, 1), n_rows.bit_length()
    for first in range(0, _N_KEYS, at_once):
        some = keys[first : first + at_once]
        used = some.any(axis=0)
        hashes = _hashed(codes[used], (some * salts)[:, used])
        # Random low bits shuffle the rows that agree, so that each key pairs them differently.
        shuffled = hashes << _SHUFFLING_BITS | rng.integers(1 << _SHUFFLING_BITS, size=hashes.shape)
        # Sorting numbers that end in their row is several times as fast as `argsort`.
        ordered = np.sort(shuffled << row_bits | np.arange(n_rows)).ravel()
        agree = np.flatnonzero((ordered[1:] ^ ordered[:-1]) >> _SHUFFLING_BITS + row_bits == 0)
        agree = agree[agree % n_rows < n_rows - 1]
        yield ordered[[agree, agree + 1]] & (1 << row_bits) - 1


def _compared(
    codes: np.ndarray, surprise: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each pair, the surprise of the cells that agree, and whether any cell disagrees."""
    rows, worth = codes.T.copy(), surprise.T.copy()
    evidence, differs = [], []
    for part in np.array_split(pairs, 1 + pairs.shape[1] * len(codes) // 2**18, axis=1):
        first, second = rows.take(part, axis=0)
        evidence.append(np.einsum("ij,ij->i", worth.take(part[0], axis=0), first == second))
        differs.append(((first != second) & ((first | second) >= 0)).any(axis=1))
    return np.concatenate(evidence), np.concatenate(differs)


def _distinct(pairs: np.ndarray) -> np.ndarray:
    packed = pd.unique(pairs.min(axis=0) << 32 | pairs.max(axis=0))
    return np.array(np.divmod(packed, 2**32))


def _connected(n_rows: int, pairs: np.ndarray) -> np.ndarray:
    """For each row, the first row that a chain of pairs links it to."""
    first = np.arange(n_rows)
    while (first[pairs[0]] != first[pairs[1]]).any():
        for end in pairs:
            np.minimum.at(first, end, first[pairs].min(axis=0))
        first = first[first]
    return first
