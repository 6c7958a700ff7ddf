"""Changing the reference."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.english import listing
from wbench.core.errors import InputError, unknown, warn
from wbench.core.kinds import CONTACT, OTHER, find_channel, identify
from wbench.core.names import ends, is_electrode
from wbench.core.signal import as_signal, kinds_of, labels_of, make_signal, names_of, start_of
from wbench.core.streams import with_context


class _Group(NamedTuple):
    rows: list[int]
    reference: list[int]  # the rows whose mean becomes their reference


def _subtract(x: np.ndarray, *, groups: Sequence[_Group], skip_missing: bool) -> np.ndarray:
    out = x.copy()
    for rows, reference in groups:
        out[rows] -= mean_known(x[reference]) if skip_missing else x[reference].mean(axis=0)
    return out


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
    is_average = isinstance(to, str) and to.lower() == "average"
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

    data = with_context(partial(_subtract, groups=groups, skip_missing=is_average), eeg.data)
    described = "average" if is_average else ", ".join(names[k] for k in groups[0].reference)
    attrs = eeg.attrs | {"reference": described}
    return make_signal(
        data, eeg.attrs["sfreq"], names, kinds, labels=labels_of(eeg), start=start_of(eeg), attrs=attrs
    )
