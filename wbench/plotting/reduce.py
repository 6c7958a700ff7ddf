"""Shortening long series for drawing, without losing their peaks."""

from collections.abc import Sequence

import numpy as np


def _binned(values: np.ndarray, size: int) -> np.ndarray:
    """(..., bin, `size`), with NaN to fill the last bin."""
    spare = -values.shape[-1] % size
    padding = [(0, 0)] * (values.ndim - 1) + [(0, spare)]
    padded = np.pad(values.astype(float), padding, constant_values=np.nan)
    return padded.reshape(*values.shape[:-1], -1, size)


def extreme_positions(values: np.ndarray, size: int) -> np.ndarray:
    """Along the last axis, where each run of `size` values has its lowest and highest, in order."""
    if size <= 2:
        return np.broadcast_to(np.arange(values.shape[-1]), values.shape)
    bins = _binned(values, size)
    missing = np.isnan(bins)
    lowest = np.where(missing, np.inf, bins).argmin(axis=-1)
    highest = np.where(missing, -np.inf, bins).argmax(axis=-1)
    bin_starts = size * np.arange(bins.shape[-2])[:, None]
    positions = bin_starts + np.sort(np.stack([lowest, highest], axis=-1), axis=-1)
    return positions.reshape(*values.shape[:-1], -1)


def binned_quantiles(values: np.ndarray, bins: np.ndarray, count: int, levels: Sequence[float]) -> np.ndarray:
    """(level, ..., bin) of values (..., point), given each point's bin in rising order. NaN is ignored."""
    place_in_bin = np.arange(len(bins)) - bins.searchsorted(bins)
    table = np.full((*values.shape[:-1], count, place_in_bin.max(initial=0) + 1), np.nan)
    table[..., bins, place_in_bin] = values
    table.sort()
    last_known = np.maximum((~np.isnan(table)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last_known * np.asarray(levels)
    below = np.take_along_axis(table, np.floor(position).astype(int), -1)
    above = np.take_along_axis(table, np.ceil(position).astype(int), -1)
    return np.moveaxis(below + position % 1 * (above - below), -1, 0)
