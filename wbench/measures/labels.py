"""What every measure's result carries: its scales with their frequencies, and the call that made it."""

from typing import Any

import numpy as np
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
