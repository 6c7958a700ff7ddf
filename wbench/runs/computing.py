"""Computing one step for every recording of a run, into the store."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import xarray as xr

from wbench.core.errors import InputError
from wbench.datasets.recording import Recording
from wbench.runs import drafts, store
from wbench.runs.fingerprint import own_modules
from wbench.runs.notebook_progress import Step
from wbench.runs.threads import computing_with, thread_count

_BUILT_AHEAD = 12


def as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "value").assign_attrs(result.attrs)
    if not isinstance(result, xr.Dataset):
        raise InputError(f"Only an xarray Dataset or DataArray can be stored, got {type(result).__name__}.")
    return result


def compute_each(
    lazy: Callable[[Recording], Any],
    inputs: Mapping[Recording, object],
    out: Path,
    folder: Path,
    progress: Step,
) -> dict[Recording, tuple[str, xr.Dataset]]:
    """Each recording's key and stored result. The keys stay claimed in `folder`, for the caller to record."""
    recordings = list(inputs)
    # Two at a time, so that one computes while the other's graph is ordered or its result is written.
    side_by_side = min(2, len(recordings), thread_count())
    users_code: list[str] = []

    def keep(recording: Recording, key: str, result: xr.Dataset) -> tuple[str, xr.Dataset]:
        with (
            progress.working_on(recording, stored=store.is_stored(out, key)) as callbacks,
            computing_with(callbacks=callbacks, num_workers=thread_count() // side_by_side),
        ):
            return key, store.keep(out, key, result)

    def built(recording: Recording) -> tuple[Recording, str, xr.Dataset]:
        result = as_dataset(lazy(recording))
        if not users_code:  # after the first step is built, which may import some
            users_code.append(own_modules())
        key = store.key_of(result, inputs[recording], users_code=users_code[0])
        drafts.claim(out, folder, key)
        return recording, key, result

    if side_by_side < 2:
        return {recording: keep(*built(recording)) for recording in recordings}

    # Steps are built in this thread alone, because Python's handling of warnings is not safe in threads.
    kept = []
    pool = ThreadPoolExecutor(side_by_side)
    try:
        for first in range(0, len(recordings), _BUILT_AHEAD):
            steps = [built(recording) for recording in recordings[first : first + _BUILT_AHEAD]]
            with warnings.catch_warnings():
                kept += [future.result() for future in [pool.submit(keep, *step) for step in steps]]
    finally:
        progress.stop()
        pool.shutdown(wait=False, cancel_futures=True)
    return dict(zip(recordings, kept, strict=True))
