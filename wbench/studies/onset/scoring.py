"""The clinicians' labels, and exact scores against them. Nothing that makes an estimate imports this."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from wbench.analysis.stats import ALPHA
from wbench.core.english import listing
from wbench.core.errors import warn
from wbench.core.kinds import find_channel
from wbench.core.names import are_referential, bare, contact, electrodes_of
from wbench.core.signal import names_of
from wbench.datasets.recording import Recording

_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}


def labelled_sides(participants: pd.DataFrame) -> dict[str, str]:
    """The sides that the clinicians gave.

    Parameters
    ----------
    participants : the participants table, whose column `side` is read.

    Returns
    -------
    A dict from patient to "left" or "right", for those who have one of these.
    """
    column = next((name for name in participants if str(name).strip().lower() == "side"), None)
    given = {} if column is None else participants[column].dropna().astype(str).to_dict()
    sides = {patient: _SIDES.get(side.strip().lower(), "") for patient, side in given.items()}
    if other := [f"{patient} ({given[patient]})" for patient, side in sides.items() if not side]:
        warn(f"Not scored, as their side is neither left nor right: {listing(other)}.")
    return {str(patient): side for patient, side in sides.items() if side}


def labelled_zones(recordings: Iterable[Recording]) -> dict[str, list[str]]:
    """The onset zones that the clinicians gave, in the catalog or in `channels.tsv`.

    Parameters
    ----------
    recordings : those of any patients.

    Returns
    -------
    A dict from patient to a list of contacts, spelt as in their recordings.
    """
    zones: dict[str, list[str]] = {}
    for recording in recordings:
        for given in recording.onset_zone:
            names = names_of(recording.eeg)
            found = find_channel(given, names, list(recording.eeg["label"].values))
            zones.setdefault(recording.patient, []).append(names[found[0]] if found else bare(given))
    return {patient: list(dict.fromkeys(names)) for patient, names in zones.items()}


def _contacts(names: Sequence[str]) -> list[set[Any]]:
    each = zip(electrodes_of(names), are_referential(names), strict=True)
    return [{contact(end) or end.upper() for end in (ends[:1] if single else ends)} for ends, single in each]


def in_zone(channels: Sequence[str], zone: Sequence[str]) -> np.ndarray:
    """A pair is in the zone if either of its contacts is. LA01 is LA1."""
    wanted = set().union(*_contacts(zone))
    return np.array([bool(own & wanted) for own in _contacts(channels)], bool)


def score(hits: Sequence[bool], chances: Sequence[float]) -> dict[str, float]:
    """The share of hits with its Clopper-Pearson interval, and an exact two-sided test against each one's chance."""
    n = len(hits)
    k = int(np.sum(hits))
    if not n:
        return {"n": 0, "hits": 0} | dict.fromkeys(("share", "low", "high", "chance", "p"), np.nan)
    odds = reduce(np.convolve, ([1 - chance, chance] for chance in chances), np.ones(1))
    return {
        "n": n,
        "hits": k,
        "share": k / n,
        "low": betaincinv(k, n - k + 1, ALPHA / 2) if k else 0.0,
        "high": betaincinv(k + 1, n - k, 1 - ALPHA / 2) if k < n else 1.0,
        "chance": float(np.mean(chances)),
        "p": min(1.0, 2 * min(odds[: k + 1].sum(), odds[k:].sum())),
    }
