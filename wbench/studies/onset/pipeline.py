"""From a patient's excerpts to the small results that the notebooks store. They are computed at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from wbench.core.errors import positive, whole
from wbench.core.signal import names_of, text_array
from wbench.datasets.recording import Recording
from wbench.formats.positions import given_positions
from wbench.preprocess.montage import Montage
from wbench.studies.onset import sides
from wbench.studies.onset.channels import (
    Hemispheres,
    given_sides,
    has_contacts,
    onset_channels,
    sides_of_contacts,
    without_noisy,
)
from wbench.studies.onset.measures import STEP, check_band
from wbench.studies.onset.others import OTHERS, other_measures
from wbench.studies.onset.reading import LEAD_IN, RATE, Excerpt, check_seconds, without_hum

OWN = ("rise", "recruitment", "EI")
MEASURES = (*OWN, *OTHERS)
_PER_CHANNEL = ("rise", "recruited", "order", "ei", "detected")


def _stacked(parts: Sequence[xr.DataArray | None], **coords: Any) -> tuple[tuple[str, ...], np.ndarray]:
    """Along a first dimension, with NaN for a part that is None and for labels that it lacks."""
    values = np.full((len(parts), *map(len, coords.values())), np.nan)
    for k, part in enumerate(parts):
        if part is not None:
            values[k] = part.reindex(coords).transpose(*coords).values
    return ("seizure", *coords), values


def _channels(parts: Sequence[Any]) -> np.ndarray:
    return text_array(dict.fromkeys(name for part in parts if part is not None for name in names_of(part)))


def over_seizures(
    excerpts: Sequence[Excerpt], analyse: Callable[[Excerpt], tuple[xr.Dataset, sides.Side]]
) -> xr.Dataset:
    """Analyse each seizure that can be read, and put the results side by side.

    Parameters
    ----------
    excerpts : of `excerpts`.
    analyse : a function of one excerpt. It gives a Dataset with each channel's `change`, `rise` and `recruitment`, and
        for contacts their `epileptogenicity`; and the seizure's side.

    Returns
    -------
    A Dataset along `seizure`, with each one's `side`, its `laterality`, and the `reason` if the side is unclear.
    `change` is (seizure, channel, time), as `wb.around` gives a course. Times are seconds from the marked onset.
    """
    each: list[Any] = []
    calls = []
    for excerpt in excerpts:
        unread = None, sides.Side(sides.UNCLEAR, np.nan, excerpt.problem)
        seizure, call = unread if excerpt.problem else analyse(excerpt)
        each.append(seizure)
        calls.append(call)

    channels = _channels(each)
    time = np.arange(-LEAD_IN, max((excerpt.seconds for excerpt in excerpts), default=0), STEP)
    variables = {
        name: _stacked([ds and ds.get(name) for ds in each], channel=channels) for name in _PER_CHANNEL
    }
    changes = [ds and ds["change"].rename(window="time") for ds in each]
    variables["change"] = _stacked(changes, channel=channels, time=time)
    texts = {
        "recording": [excerpt.recording.name for excerpt in excerpts],
        "kind": list(map(_kind, each)),
        "side": [call.side for call in calls],
        "reason": [call.reason for call in calls],
    }
    numbers = {
        "onset": [excerpt.onset for excerpt in excerpts],
        "seconds": [excerpt.seconds for excerpt in excerpts],
        "laterality": [call.laterality for call in calls],
    }
    result = xr.Dataset(
        variables | {name: ("seizure", np.array(values, float)) for name, values in numbers.items()},
        {"seizure": np.arange(len(excerpts)) + 1, "channel": channels, "time": time}
        | {name: ("seizure", text_array(values)) for name, values in texts.items()},
    )
    result["change"].attrs = {"units": "dB", "long_name": "change from baseline"}
    return result


def _kind(seizure: xr.Dataset | None) -> str:
    if seizure is None:
        return ""
    return "contacts" if "ei" in seizure else "scalp"


def maps(
    excerpts: Sequence[Excerpt],
    onsets: xr.Dataset,
    *,
    montage: Montage | None = "auto",
    band: Sequence[float] = (4, 9),
    hemispheres: Hemispheres = None,
    seed: int = 0,
    signal: Callable[[Excerpt], xr.DataArray] | None = None,
) -> xr.Dataset:
    """Where each measure, the other studies' too, is highest at the start of each seizure.

    Parameters
    ----------
    excerpts : of `excerpts`.
    onsets : of `over_seizures`, whose labels of seizures are kept.
    signal : the function that gives an excerpt's channels. By default they are those of `montage`.
    montage, band, hemispheres : as the notebook's parameters.
    seed : for the surrogates behind the cross-correlation's leads.

    Returns
    -------
    The patient's summary: each measure's `value` (seizure, measure, channel), and that of each `half`
    (seizure, measure, hemisphere).
    """
    values: list[xr.DataArray | None] = []
    halves = np.full((len(excerpts), len(MEASURES), 2), np.nan)
    for k, excerpt in enumerate(excerpts):
        if excerpt.problem:
            values.append(None)
            continue
        eeg = without_noisy(excerpt.read())
        channels = signal(excerpt) if signal else onset_channels(eeg, montage)
        seizure = onsets.isel(seizure=k).sel(channel=names_of(channels))
        last = seizure["order"].count() + 1  # the place of all that are never recruited
        earliness = -seizure["order"].fillna(last).where(seizure["rise"].notnull())
        found = {"rise": seizure["rise"], "recruitment": earliness, "EI": seizure["ei"]}
        found |= other_measures(eeg, channels, band=band, seed=seed)
        for name, value in found.items():
            contacts = sides_of_contacts(names_of(value), hemispheres) if has_contacts(channels) else None
            halves[k, MEASURES.index(name)] = sides.halves(value, contacts)
        plain = [value.reset_coords(drop=True).expand_dims(measure=[name]) for name, value in found.items()]
        values.append(xr.concat(plain, "measure", join="outer"))
    names = text_array(dict.fromkeys([*names_of(onsets), *_channels(values)]))
    labels = {"measure": text_array(MEASURES), "channel": names}
    return xr.Dataset(
        {"value": _stacked(values, **labels), "half": (("seizure", "measure", "hemisphere"), halves)},
        {**onsets["seizure"].coords, **labels, "hemisphere": text_array(["left", "right"])},
    ).assign(laterality=onsets["laterality"])


def check(recording: Recording, **parameters: Any) -> None:
    """Raise what the patient notebook would raise for these parameters, computing nothing."""
    check_seconds(parameters.get("seconds", 30))
    for name in ("bias", "threshold", "open_duration"):
        positive(name, parameters.get(name, 1))
    whole("seed", parameters.get("seed", 0), 0)
    given_sides(parameters.get("hemispheres"))
    if recording.events["is_seizure"].any():
        eeg = without_hum(recording, recording.clean, parameters.get("notch"))
        eeg = onset_channels(eeg, parameters.get("montage", "auto"))
        check_band(parameters.get("band", (4, 9)), min(eeg.attrs["sfreq"], RATE) / 2)
        if (positions := parameters.get("positions")) is not None:
            given_positions(names_of(eeg), positions)
