"""Warning where results are pooled that were not measured alike."""

from collections import defaultdict
from collections.abc import Sequence

import xarray as xr

from wbench.analysis.matching import mention_lookalikes
from wbench.analysis.results import Result
from wbench.core.english import listing
from wbench.core.errors import warn
from wbench.core.signal import AVERAGE
from wbench.core.windows import window_length

_OF_ALL_CHANNELS = {"loading"}  # given by channel, yet each value depends on which others there are


def _stated(files: Sequence[Result], attribute: str) -> dict[str, str]:
    """From each value that the files' windows state to the name of a file that has it."""
    values = [file.values["window"].attrs.get(attribute) for file in files]
    return {
        value: file.recording.name for value, file in zip(values, files, strict=True) if value is not None
    }


def _needs_the_same_channels(first: xr.DataArray | xr.Dataset) -> bool:
    """Values of one channel or pair are matched by name, so the other channels do not matter to them."""
    arrays = [first] if isinstance(first, xr.DataArray) else first.data_vars.values()
    return any(
        array.name in _OF_ALL_CHANNELS or not {"channel", "pair", "channel_a"} & {*array.dims, *array.coords}
        for array in arrays
        if "window" in array.dims
    )


def _mention_references(patient: str, files: Sequence[Result]) -> None:
    references = _stated(files, "reference")
    if len(references) > 1:
        examples = "; ".join(f"{reference} in {name}" for reference, name in references.items())
        warn(
            f"Patient {patient}'s files have different references ({examples}), so a difference between them may "
            "be due to that alone. Use wb.bipolar or wb.rereference on each before measuring.",
            kind="mixed_references",
            patient=patient,
            references=list(references),
        )


def _mention_channels(patient: str, files: Sequence[Result]) -> None:
    by_file = {name: set(channels.split(", ")) for channels, name in _stated(files, "channels").items()}
    everywhere = set.intersection(*by_file.values()) if by_file else set()
    unshared = sorted(set().union(*by_file.values()) - everywhere)
    if unshared:
        counts = listing((f"{len(channels)} in {name}" for name, channels in by_file.items()), 4)
        warn(
            f"Patient {patient}'s files were measured on different channels ({counts}; some lack "
            f"{listing(unshared, 6)}), and these values depend on which there are. "
            "Select the same channels in each before measuring.",
            kind="mixed_channels",
            patient=patient,
            channels=unshared,
        )


def _mention_lengths(patient: str, files: Sequence[Result]) -> None:
    lengths = [float(length) for file in files if (length := window_length(file.values))]
    if lengths and max(lengths) > 1.05 * min(lengths):  # whole samples put them a little apart
        warn(
            f"Patient {patient}'s files were measured in windows of {min(lengths):g} and of {max(lengths):g} s, "
            "and most measures depend on that length. Use one for all.",
            kind="mixed_windows",
            patient=patient,
        )


def mention_unlike_files(results: Sequence[Result], first: xr.DataArray | xr.Dataset) -> None:
    """Warn of what could pass for a difference between one patient's files. `first` is a result as it was given."""
    by_patient = defaultdict(list)
    for result in results:
        by_patient[result.recording.patient].append(result)
    mention_lookalikes(list(by_patient))
    needs_the_same = _needs_the_same_channels(first)
    for patient, files in by_patient.items():
        _mention_references(patient, files)
        _mention_lengths(patient, files)
        if needs_the_same or AVERAGE in _stated(files, "reference"):
            _mention_channels(patient, files)
