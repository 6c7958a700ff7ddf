"""Which pair and epoch to show in full."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wbench.analysis.results import Results
from wbench.core.recording import Recording


def _middle_epoch(results: Results) -> tuple[Recording, int, int]:
    """A recording, a state and an epoch: the middle usable one in the first recording that has the earliest state."""
    most_states = max(result.sizes["state"] for result in results.values())
    for state in range(most_states):
        for recording, result in results.items():
            if state < result.sizes["state"]:
                usable = result["in_state"].values[state] & np.isfinite(result["mean"].values).all(axis=0)
                if usable.any():
                    return recording, state, np.flatnonzero(usable)[usable.sum() // 2]
    return next(iter(results)), 0, 0


def _strongest_pair(result: xr.Dataset, state: int) -> list[str]:
    count, total = result["totals"].sel(total=["epochs", "sum"]).isel(state=state).sum("scale").values
    best = int(np.argmax(total / np.maximum(count, 1)))
    return [str(result["channel_a"].values[best]), str(result["channel_b"].values[best])]


def example_epoch(
    results: Results, pair: Sequence[str] | None = None
) -> tuple[Recording, int, Sequence[str]]:
    """The middle epoch of the first state that has any, and a pair to show in it.

    Parameters
    ----------
    results : with the `mean` and the `pair_totals`, for each of the patient's recordings.
    pair : two channels. By default the two whose mean MaxWCC in that state is highest.

    Returns
    -------
    The recording, the epoch's position in it, and the pair.
    """
    recording, state, epoch = _middle_epoch(results)
    return recording, epoch, _strongest_pair(results[recording], state) if pair is None else pair
