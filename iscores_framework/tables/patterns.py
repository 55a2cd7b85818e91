"""Rows grouped by the set of columns they lack."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Patterns:
    """The distinct patterns of the incomplete rows, in order of first appearance."""

    masks: np.ndarray
    counts: np.ndarray
    rows: np.ndarray
    """Row numbers, pattern after pattern."""

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.counts) - self.counts


def find_patterns(mask: np.ndarray, among: np.ndarray | None = None) -> Patterns:
    """Group the incomplete rows, or those of them that are true in `among`."""
    incomplete = mask.any(axis=1)
    rows = np.flatnonzero(incomplete if among is None else incomplete & among)
    labels = label_rows(mask[rows])
    counts = np.bincount(labels)
    rows = rows[np.argsort(labels, kind="stable")]
    return Patterns(mask[rows[np.cumsum(counts) - counts]], counts, rows)


def label_rows(mask: np.ndarray) -> np.ndarray:
    """Number the distinct rows of a boolean matrix by first appearance."""
    labels = np.zeros(len(mask), dtype=np.int64)
    for word in pack_bits(mask).view(np.uint32).T:
        labels = pd.factorize(labels << 32 | word)[0]
    return labels


def pack_bits(flags: np.ndarray) -> np.ndarray:
    """Pack the last axis of a boolean array into 64-bit words, lowest bit first."""
    packed = np.packbits(flags, axis=-1, bitorder="little")
    words = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // 64) * 8), dtype=np.uint8)
    words[..., : packed.shape[-1]] = packed
    return words.view(np.int64)
