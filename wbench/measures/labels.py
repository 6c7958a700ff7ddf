"""What every measure's result carries: its scales with their frequencies, and the call that made it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wbench.core.signal import text_array


def band_scales(low: np.ndarray, high: np.ndarray) -> dict[str, Any]:
    """The coordinates of scales 1, 2 and so on, which span these frequencies in Hz."""
    return {
        "scale": np.arange(1, len(low) + 1),
        "freq_low": ("scale", low, {"units": "Hz"}),
        "freq_high": ("scale", high, {"units": "Hz"}),
    }


def dyadic_scales(sfreq: float, levels: int) -> dict[str, Any]:
    """Coordinates of scales 1 to `levels`: scale j spans sfreq / 2^(j+1) to sfreq / 2^j Hz."""
    high = sfreq / 2.0 ** np.arange(1, levels + 1)
    return band_scales(high / 2, high)


def pair_coords(channels: list[str]) -> dict[str, Any]:
    """The coordinates of every two channels, in the row order of the upper triangle."""
    first, second = np.triu_indices(len(channels), 1)
    names = text_array(channels)
    return {
        "pair": np.arange(len(first)),
        "channel_a": ("pair", names[first]),
        "channel_b": ("pair", names[second]),
    }


def scale_coords(like: xr.Dataset | xr.DataArray) -> dict[Any, xr.Variable]:
    """`scale` and its frequencies, for a new array."""
    return {name: coord.variable for name, coord in like.coords.items() if coord.dims == ("scale",)}


def band_names(scales: xr.Dataset | xr.DataArray) -> list[str]:
    """Each scale's frequencies, for axes and legends."""
    if "freq" in scales.coords:
        return [f"{freq:.3g} Hz" for freq in scales["freq"].values]
    return [
        f"{a:.3g}–{b:.3g} Hz"
        for a, b in zip(scales["freq_low"].values, scales["freq_high"].values, strict=True)
    ]


def call_attrs(eeg: xr.DataArray, **parameters: Any) -> dict[str, Any]:
    """The parameters of a call in a form that netCDF and Zarr can hold, and whether the data is simulated."""
    kept = {key: eeg.attrs[key] for key in ("sfreq", "simulated") if key in eeg.attrs}
    plain = {key: np.asarray(value).tolist() for key, value in parameters.items() if value is not None}
    return kept | plain


FREQUENCIES = ("freq", "freq_low", "freq_high")  # the coordinates that a scale may have


def with_hertz(table: pd.DataFrame, scales: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A table that has a column `scale`, with each row's frequency or band in further columns."""
    if "scale" not in table:
        return table
    names = [name for name in FREQUENCIES if name in scales.coords and scales[name].dims == ("scale",)]
    return table.assign(**{name: table["scale"].map(scales[name].to_series()) for name in names})


def in_hertz(row: Any) -> str:
    """The frequency or band of a row of such a table. It is empty if the row has none."""
    if hasattr(row, "freq"):
        return f"{row.freq:.3g} Hz"
    return f"{row.freq_low:.3g}–{row.freq_high:.3g} Hz" if hasattr(row, "freq_low") else ""


def scale_words(row: Any) -> str:
    """A row's scale for a sentence: its number, and its hertz in brackets."""
    return f"{row.scale} ({in_hertz(row)})" if in_hertz(row) else str(row.scale)
