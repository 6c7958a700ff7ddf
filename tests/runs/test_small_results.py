import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wbench.runs.small_results import write_small


def result(rng, channels=("A-B", "C"), windows=3, units="Hz"):
    return xr.Dataset(
        {
            "value": (("channel", "scale", "window"), rng.random((2, 2, windows)), {"units": "1"}),
            "rejected": ("window", rng.random(windows) < 0.5),
            "count": ((), windows),
            "RG": ("scale", [1.0, 2.0]),
            "freq_2": ("scale", [3.0, 4.0]),
        },
        coords={
            "channel": np.array(channels, object),
            "scale": [1, 2],
            "freq": ("scale", [8.0, 4.0], {"units": units}),
            "window": np.arange(windows) + 0.5,
            "day": pd.Timestamp("2020-01-02"),
        },
        attrs={"windows": windows},
    )


@pytest.mark.parametrize("consolidated", [True, False])
def test_each_opens_as_xarrays_own_would_whatever_was_written_before(tmp_path, rng, consolidated):
    changes = [{}, {}, {"channels": ("A", "B-C")}, {"units": "kHz"}, {"windows": 3000}, {"windows": 0}, {}]
    for number, change in enumerate(changes):
        dataset = result(rng, **change)
        write_small(dataset, {}, tmp_path / f"ours{number}")
        dataset.to_zarr(tmp_path / f"plain{number}", zarr_format=2)
        ours = xr.open_zarr(tmp_path / f"ours{number}", consolidated=consolidated)
        plain = xr.open_zarr(tmp_path / f"plain{number}")
        xr.testing.assert_identical(ours, plain)
        assert not consolidated or list(ours.variables) == list(plain.variables)
        xr.testing.assert_identical(ours, dataset)
