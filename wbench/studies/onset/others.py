"""The three other studies' measures as one value for each channel at a seizure's start. Higher is nearer the onset."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import xarray as xr

from wbench.core.arrays import mean_known
from wbench.core.errors import InputError, collect_warnings
from wbench.core.hemispheres import shafts_of
from wbench.core.signal import as_signal, names_of
from wbench.measures.gabor_crosscorrelation import gabor_crosscorrelation
from wbench.measures.seizure_features import FEATURES, seizure_features
from wbench.measures.wavelet_correlation import wavelet_correlation
from wbench.preprocess.artefacts import artefacts
from wbench.preprocess.channel_choice import only_referential
from wbench.preprocess.filters import bandpass, resample
from wbench.preprocess.montage import bipolar
from wbench.studies.crosscorrelation.leading import margin_of, mean_with_interval, timed_lags
from wbench.studies.onset.channels import has_contacts, recorded
from wbench.studies.onset.measures import FAST, in_baseline, in_seizure
from wbench.studies.onset.reading import BASELINE
from wbench.studies.steps import EPOCH

OTHERS = ("loading", "slope", *FEATURES, "MaxWCC strength", "MaxWCC lead")
_EIGEN_RATE, _RATE, _PASS_BAND = 167, 200, (2, 30)  # Hz, as in those studies


def _pairs(eeg: xr.DataArray) -> xr.DataArray:
    with suppress(InputError):
        if not has_contacts(eeg):
            return bipolar(eeg)
    return eeg


def _at(eeg: xr.DataArray, sfreq: float) -> xr.DataArray:
    return resample(eeg, sfreq).persist()


def _change(series: xr.DataArray, window: float) -> xr.DataArray:
    ictal, baseline = (
        part.reduce(mean_known, "window") for part in (in_seizure(series, window), in_baseline(series))
    )
    return ictal - baseline


def _in_band(series: xr.DataArray, low: float, high: float) -> xr.DataArray:
    """The mean over the scales of which at least a quarter lies in the band."""
    shared = series["freq_high"].clip(max=high) - series["freq_low"].clip(min=low)
    inside = 4 * shared >= series["freq_high"] - series["freq_low"]
    return series.isel(scale=inside.values).reduce(mean_known, "scale")


def _eigenspectrum(eeg: xr.DataArray, band: Sequence[float]) -> dict[str, xr.DataArray]:
    ds = wavelet_correlation(eeg := _at(eeg, _EIGEN_RATE))
    slope = np.abs(np.diff(eeg.values, append=np.nan))
    time = eeg["time"].values
    quiet = slope[:, time < BASELINE[1]]
    ictal = slope[:, time >= 0]
    deviation = np.sqrt(mean_known((quiet - mean_known(quiet, 1)[:, None]) ** 2, 1))
    score = (mean_known(ictal, 1) - mean_known(quiet, 1)) / np.where(deviation > 0, deviation, np.nan)
    return {
        "loading": _in_band(_change(ds["loading"].compute(), ds.attrs["window"]), *band),
        "slope": xr.DataArray(score, {"channel": ds["channel"]}),
    }


def _features(eeg: xr.DataArray, band: Sequence[float]) -> dict[str, xr.DataArray]:
    groups: dict[str, list[str]] = {}
    for name, shafts in zip(names_of(eeg), shafts_of(names_of(eeg)), strict=True):
        groups.setdefault(shafts[0], []).append(name)
    ds = seizure_features(
        bandpass(eeg, *_PASS_BAND),
        reference=eeg.attrs["baseline"],
        smooth=None,
        reject=None if has_contacts(eeg) else artefacts(eeg),
        groups=list(groups.values()) if has_contacts(eeg) else None,
    ).compute()
    changes = _change(xr.ufuncs.log10((values := ds.to_dataarray()).where(values > 0)), EPOCH)
    return dict(_in_band(changes, band[0], min(band[1], 2 * _PASS_BAND[1])).to_dataset("variable").items())  # type: ignore[arg-type]


def _lead(eeg: xr.DataArray | None, seed: int) -> xr.DataArray | None:
    if eeg is None or len(eeg) < 2:
        return None
    x = _at(as_signal(eeg.sel(time=slice(-EPOCH, None))), _RATE).values
    size = round(EPOCH * _RATE)
    margin = margin_of(_RATE)
    sums, counts = timed_lags([x[:, size - margin : margin - size]], _RATE, surrogates=100, seed=seed)
    return xr.DataArray(mean_with_interval(sums, counts)[0], {"channel": eeg["channel"].values})


def other_measures(
    eeg: xr.DataArray, channels: xr.DataArray, *, band: Sequence[float] = (4, 9), seed: int = 0
) -> dict[str, xr.DataArray]:
    """Each measure's change from baseline in an excerpt, and the lead itself, at those studies' default settings.

    Scales are those in `band`, or for contacts in the fast band. Contacts are taken as in `channels`.
    """
    with collect_warnings([]):  # they are about these measures' own montages, and the onset's are told
        electrodes = recorded(eeg)
        contacts = has_contacts(channels)
        base, band = (channels, FAST) if contacts else (electrodes, band)
        pairs = _pairs(base)
        if len(pairs) < 2:
            return {}
        at_rate = _at(pairs, _RATE)
        strength = gabor_crosscorrelation(at_rate)["strength"].compute()
        found = _eigenspectrum(pairs, band) | _features(at_rate, band)
        found["MaxWCC strength"] = _change(strength, EPOCH).reduce(mean_known, "scale")
        lead = _lead(only_referential(electrodes), seed)
    return found if lead is None else found | {"MaxWCC lead": lead}
