"""The functions that only the notebooks of earlier releases call. Today's notebooks have these steps in their cells."""

from collections.abc import Mapping, Sequence
from functools import reduce

import xarray as xr

from wbench.analysis.sides import by_side
from wbench.core.errors import collect_warnings
from wbench.core.signal import names_of
from wbench.measures.band_power import band_power
from wbench.preprocess.montage import Montage
from wbench.studies.cohort import Summaries
from wbench.studies.onset import measures, sides, tables
from wbench.studies.onset.channels import (
    Hemispheres,
    has_contacts,
    onset_channels,
    sides_of_contacts,
    without_noisy,
)
from wbench.studies.onset.measures import CONTACT_WINDOW, SCALP_WINDOW, STEP, decibels, from_baseline
from wbench.studies.onset.pipeline import over_seizures
from wbench.studies.onset.reading import Excerpt


def _powers(eeg: xr.DataArray, bands: Sequence[Sequence[float]], window: float) -> xr.DataArray:
    power = band_power(eeg, bands=bands, window=window, step=STEP).compute()
    return power.transpose("scale", ...).drop_vars(["scale", "freq_low", "freq_high"])


def onset_measures(
    eeg: xr.DataArray, *, band: Sequence[float] = (4, 9), bias: float = 2.0, threshold: float = 30.0
) -> xr.Dataset:
    """What the patient notebook measures in one excerpt's channels."""
    if has_contacts(eeg):
        window = CONTACT_WINDOW
        slow, fast = _powers(eeg, measures.contact_bands(eeg), window)
        ratio = fast / slow.where(slow > 0)
        level = reduce(xr.ufuncs.maximum, (from_baseline(decibels(each)) for each in (slow, fast, ratio)))
        more = measures.epileptogenicity(ratio, bias=bias, threshold=threshold)
    else:
        window = SCALP_WINDOW
        (level,) = decibels(_powers(eeg, [measures.check_band(band, eeg.attrs["recorded_at"] / 2)], window))
        more = measures.scalp_evidence(eeg, level, band)
    change = from_baseline(level)
    rise = measures.in_seizure(change, window).mean("window")
    return measures.recruitment(change, more.get("detected")).assign(more).assign(change=change, rise=rise)


def analyse(
    excerpts: Sequence[Excerpt],
    *,
    montage: Montage | None = "auto",
    band: Sequence[float] = (4, 9),
    bias: float = 2.0,
    threshold: float = 30.0,
    hemispheres: Hemispheres = None,
) -> xr.Dataset:
    """The result that the patient notebook stores as "measures", for its parameters."""

    def one_seizure(excerpt: Excerpt) -> tuple[xr.Dataset, sides.Side]:
        eeg = onset_channels(without_noisy(excerpt.read()), montage)
        seizure = onset_measures(eeg, band=band, bias=bias, threshold=threshold)
        if has_contacts(eeg):
            return seizure, sides.contact_side(seizure, sides_of_contacts(names_of(eeg), hemispheres))
        return seizure, sides.scalp_side(seizure)

    return over_seizures(excerpts, one_seizure)


def by_labelled_side(summaries: Summaries, labels: Mapping[str, str]) -> tuple[xr.DataArray, xr.DataArray]:
    """`wb.by_side` of `tables.halves`, as its two sides."""
    with collect_warnings([]):  # that some patients have no side
        sided = by_side(tables.halves(summaries), labels).dropna("measure", how="all")
    return sided.sel(side="focus", drop=True), sided.sel(side="other", drop=True)
