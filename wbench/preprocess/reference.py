"""Changing the reference."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.errors import InputError, listing, unknown, warn
from wbench.core.kinds import CONTACT, OTHER, find_channel, identify
from wbench.core.names import ends, is_electrode
from wbench.core.signal import as_signal, kinds_of, make_signal, names_of, start_of
from wbench.core.windows import with_context

Groups = list[tuple[list[int], list[int]]]  # rows, and the rows of their new reference


def _subtract(x: np.ndarray, *, groups: Groups, lenient: bool) -> np.ndarray:
    out = x.copy()
    for rows, reference in groups:
        out[rows] -= mean_known(x[reference]) if lenient else x[reference].mean(axis=0)
    return out


def _eeg_rows(names: Sequence[str], kinds: Sequence[str]) -> list[int]:
    """ECG, EMG and the like have references of their own."""
    return [k for k, own in enumerate(identify(names)) if own.is_eeg or kinds[k] != OTHER]


def _averaged(names: Sequence[str], kinds: Sequence[str]) -> Groups:
    wanted = [kind for kind in dict.fromkeys(kinds) if kind != OTHER] or [OTHER]
    groups = [[k for k in _eeg_rows(names, kinds) if kinds[k] == kind] for kind in wanted]
    if not (groups := [rows for rows in groups if len(rows) > 1]):
        raise InputError("An average reference needs at least 2 channels of one kind.")
    if spare := [name for k, name in enumerate(names) if not any(k in rows for rows in groups)]:
        warn(f"{listing(spare)} are not in the average, and keep their reference.")
    if len(groups) > 1:
        contacts = listing(name for name, kind in zip(names, kinds, strict=True) if kind == CONTACT)
        warn(f"{contacts} are taken to be intracranial contacts, and get an average apart from the scalp's.")
    return [(rows, rows) for rows in groups]


def rereference(eeg: xr.DataArray, to: str | Sequence[str] = "average") -> xr.DataArray:
    """The signal against another reference, lazily. Channels that are already bipolar pairs are refused.

    Parameters
    ----------
    eeg : a signal whose channels share a reference.
    to : "average", or one or more electrodes, whose mean becomes the reference. Scalp electrodes and
        contacts each get an average of their own, over those that are known at that sample. ECG, EMG and
        other channels that are not EEG stay as they are.

    Examples
    --------
    >>> wb.rereference(eeg, ["T7", "T8"]).sizes["channel"]
    19
    """
    eeg = as_signal(eeg)
    names = names_of(eeg)
    kinds = kinds_of(eeg)
    labels = list(eeg["label"].values)
    parts = [own if is_electrode((own := ends(name))[0]) else [name] for name in names]
    if average := isinstance(to, str) and to.lower() == "average":
        groups = _averaged(names, kinds)
    else:
        reference = []
        for name in [to] if isinstance(to, str) else to:
            if not (found := find_channel(name, [own[0] for own in parts], labels)):
                raise InputError(f"to: {unknown('channel', name, ['average', *names])}")
            reference.append(found[0])
        if not reference:
            raise InputError("to is empty. Give 'average' or electrodes.")
        groups = [(_eeg_rows(names, kinds), reference)]
    for rows, _ in groups:
        if len({tuple(parts[k][1:]) for k in rows}) > 1:
            raise InputError(
                f"The channels {listing((names[k] for k in rows), 4)} do not share a reference, so they cannot be "
                "given another. Analyse pairs as they are."
            )
        names = [parts[k][0] if k in rows else name for k, name in enumerate(names)]
    data = with_context(partial(_subtract, groups=groups, lenient=average), eeg.data)
    attrs = eeg.attrs | {"reference": "average" if average else ", ".join(names[k] for k in groups[0][1])}
    return make_signal(
        data, eeg.attrs["sfreq"], names, kinds, labels=labels, start=start_of(eeg), attrs=attrs
    )
