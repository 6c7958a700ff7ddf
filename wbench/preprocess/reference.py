"""Changing the reference."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.blocks import Kernel
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.core.kernels import runs, varying
from wbench.core.kinds import CONTACT, OTHER, find_channel, identify
from wbench.core.names import ends, is_electrode
from wbench.core.signal import AVERAGE, as_signal, kinds_of, labels_of, make_signal, names_of, start_of
from wbench.core.span_readers import Reader, readable, reader_of
from wbench.core.streams import with_context

_USUAL_REFERENCES = ("Cz", "FCz", "CPz", "Fz", "A1", "A2", "M1", "M2")
_ZERO = 0.5  # uV by which a file's scaling may miss zero
_MOST_NEEDED = 2  # a reference of so few electrodes needs each; one of more is an average, and can spare some


class _Group(NamedTuple):
    rows: list[int]
    reference: list[int]  # the rows whose mean becomes their reference


def _dropouts(x: np.ndarray, shortest: int) -> np.ndarray:
    """(channel, sample): True in each run of at least `shortest` equal samples."""
    flat = np.zeros(x.shape, bool)
    half = shortest // 2  # such a run fills a piece of this length
    for row in np.flatnonzero(~varying(x, half, half).all(axis=1)):
        still = np.abs(np.diff(x[row])) <= 1e-9  # a filter leaves rounding noise
        flat_runs = runs(still) + [0, 1]
        for first, last in flat_runs[flat_runs[:, 1] - flat_runs[:, 0] >= shortest]:
            flat[row, first:last] = True
    return flat


def _subtract(
    x: np.ndarray, is_zero: np.ndarray, *, groups: Sequence[_Group], skip_missing: bool, shortest: int
) -> np.ndarray:
    """`x` has `shortest` more samples on each side. The rows that `is_zero` marks are flat by design."""
    by_design = is_zero[:, is_zero.shape[1] // 2, None] == 1
    flat = _dropouts(x, shortest)[:, shortest:-shortest]
    x = x[:, shortest:-shortest]
    out = x.copy()
    for rows, reference in groups:
        values = x[reference]
        if not flat[rows].any():
            out[rows] -= mean_known(values) if skip_missing else values.mean(axis=0)
            continue
        any_moves = (~flat[rows] & np.isfinite(x[rows])).any(axis=0)  # if none does, all stay flat
        lost = flat & ~by_design & any_moves
        level = mean_known(np.where(lost[reference], np.nan, values))
        if not skip_missing:
            level[np.isnan(values).any(axis=0)] = np.nan
        if not skip_missing and len(reference) <= _MOST_NEEDED:
            level[lost[reference].any(axis=0)] = np.nan
        out[rows] = np.where(lost[rows], np.nan, x[rows] - level)
    return out


def _probes(count: int) -> list[int]:
    return [0, count // 2, count - 1]


def _is_zero(probed: Any, may_be: np.ndarray) -> Any:
    """(channel, 1): which of the channels that `may_be` the present reference are zero at every probe."""
    return may_be[:, None] & ~(abs(probed) >= _ZERO).any(axis=1, keepdims=True)


def _read_span(
    kernel: Kernel, read: Reader, may_be: np.ndarray, count: int, margin: int, first: int, last: int
) -> np.ndarray:
    probed = np.hstack([read(k, k + 1) for k in _probes(count)])
    return kernel(read(first - margin, last + margin), _is_zero(probed, may_be))


def _subtracted(eeg: xr.DataArray, groups: Sequence[_Group], skip_missing: bool) -> da.Array:
    """A file may hold its own reference as a channel of zeros. That is no dropout, and three samples tell it."""
    named = [] if skip_missing or len(groups[0].reference) > _MOST_NEEDED else groups[0].reference
    usual = {*_USUAL_REFERENCES, eeg.attrs.get("reference")}
    may_be = np.array([k in named or _electrodes(name)[0] in usual for k, name in enumerate(names_of(eeg))])
    count = eeg.sizes["time"]
    probed = da.concatenate([eeg.data[:, k : k + 1] for k in _probes(count)], axis=1)
    is_zero = da.broadcast_to(_is_zero(probed, may_be), eeg.shape, chunks=eeg.data.chunks)

    shortest = max(int(eeg.attrs["sfreq"]), 8)  # a second, as for the filters
    kernel = partial(_subtract, groups=groups, skip_missing=skip_missing, shortest=shortest)
    data = with_context(kernel, eeg.data, is_zero, before=shortest, after=shortest)
    read = reader_of(eeg.data)
    if read is None:
        return data
    return readable(data, partial(_read_span, kernel, read, may_be, count, shortest))


def _eeg_rows(names: Sequence[str], kinds: Sequence[str]) -> list[int]:
    """All but ECG, EMG and the like, which have references of their own."""
    return [k for k, identity in enumerate(identify(names)) if identity.is_eeg or kinds[k] != OTHER]


def _averaged(names: Sequence[str], kinds: Sequence[str]) -> list[_Group]:
    """A group for the scalp electrodes, and one for the contacts."""
    eeg_rows = _eeg_rows(names, kinds)
    wanted = [kind for kind in dict.fromkeys(kinds) if kind != OTHER] or [OTHER]
    by_kind = [[k for k in eeg_rows if kinds[k] == kind] for kind in wanted]
    groups = [_Group(rows, rows) for rows in by_kind if len(rows) > 1]
    if not groups:
        raise InputError("An average reference needs at least 2 channels of one kind.")

    averaged = {k for group in groups for k in group.rows}
    spare = [name for k, name in enumerate(names) if k not in averaged]
    if spare:
        warn(f"{listing(spare)} are not in the average, and keep their reference.")
    if len(groups) > 1:
        contacts = listing(name for name, kind in zip(names, kinds, strict=True) if kind == CONTACT)
        warn(f"{contacts} are taken to be intracranial contacts, and get an average apart from the scalp's.")
    return groups


def _electrodes(name: str) -> list[str]:
    """A channel's electrode, and its present reference if the name gives that."""
    both = ends(name)
    return both if is_electrode(both[0]) else [name]


def _rows_named(eeg: xr.DataArray, wanted: Sequence[str]) -> list[int]:
    electrodes = [_electrodes(name)[0] for name in names_of(eeg)]
    rows = []
    for name in wanted:
        found = find_channel(name, electrodes, labels_of(eeg))
        if not found:
            raise InputError(f"to: {unknown('channel', name, ['average', *names_of(eeg)])}")
        rows.append(found[0])
    if not rows:
        raise InputError("to is empty. Give 'average' or electrodes.")
    return rows


def rereference(eeg: xr.DataArray, to: str | Sequence[str] = "average") -> xr.DataArray:
    """The signal against another reference, lazily. Channels that are already bipolar pairs are refused.

    An electrode's dropout, which is a second or more of equal samples, becomes NaN and stays out of an average.
    While a reference of one or two electrodes drops out, every channel is NaN. A channel of zeros is no dropout if it
    may be the present reference: Cz, FCz, CPz, Fz, an ear, a mastoid, attrs["reference"], or one of those two.

    Parameters
    ----------
    eeg : a signal whose channels share a reference.
    to : "average", or one or more electrodes, whose mean becomes the reference. Scalp electrodes and
        contacts each get an average of their own, over those that are known at that sample. ECG, EMG and
        other channels that are not EEG stay as they are.

    Returns
    -------
    A lazy signal, with the new reference in attrs["reference"].

    Examples
    --------
    >>> wb.rereference(eeg, ["T7", "T8"]).sizes["channel"]
    19
    """
    eeg = as_signal(eeg)
    names = names_of(eeg)
    kinds = kinds_of(eeg)
    is_average = isinstance(to, str) and to.lower() == AVERAGE
    if is_average:
        groups = _averaged(names, kinds)
    else:
        reference = _rows_named(eeg, [to] if isinstance(to, str) else to)
        groups = [_Group(_eeg_rows(names, kinds), reference)]

    for group in groups:
        old_references = {tuple(_electrodes(names[k])[1:]) for k in group.rows}
        if len(old_references) > 1:
            raise InputError(
                f"The channels {listing((names[k] for k in group.rows), 4)} do not share a reference, so they "
                "cannot be given another. Analyse pairs as they are."
            )
        for k in group.rows:
            names[k] = _electrodes(names[k])[0]

    data = _subtracted(eeg, groups, skip_missing=is_average)
    described = AVERAGE if is_average else ", ".join(names[k] for k in groups[0].reference)
    attrs = eeg.attrs | {"reference": described}
    return make_signal(
        data, eeg.attrs["sfreq"], names, kinds, labels=labels_of(eeg), start=start_of(eeg), attrs=attrs
    )
