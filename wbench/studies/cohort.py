"""Patients' results side by side."""

from collections.abc import Mapping

import xarray as xr

from wbench.core.errors import InputError
from wbench.core.signal import text_array
from wbench.measures.labels import band_names, scale_coords

Summaries = Mapping[str, xr.Dataset]  # what each patient's notebook kept, by patient


def over_patients(summaries: Summaries, *names: str) -> xr.Dataset:
    """Patients' summaries along a new dimension. With `names`, only those of these variables that they all have."""
    if names:
        shared = [name for name in names if all(name in summary for summary in summaries.values())]
        summaries = {
            patient: summary[shared].assign_coords(scale_coords(summary))
            for patient, summary in summaries.items()
        }
    first = next(iter(summaries.values()))
    for patient, summary in summaries.items():
        if band_names(summary) != band_names(first):
            raise InputError(
                f"Patient {patient}'s scales ({band_names(summary)[0]}...) differ from the others' "
                f"({band_names(first)[0]}...). Run every patient with the same sfreq and scales."
            )
    whole = xr.concat(
        list(summaries.values()),
        "patient",
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
    )
    return whole.assign_coords(patient=text_array(summaries))
