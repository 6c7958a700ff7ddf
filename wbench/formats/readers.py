"""Which reader a file needs."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from wbench.core.english import counted
from wbench.core.errors import InputError
from wbench.formats.edf import edf_source
from wbench.formats.mne_formats import mne_source
from wbench.formats.paths import EDF, FROM_NUMPY, first_bytes, is_recording, lasting_state, why_unread
from wbench.formats.source import Source
from wbench.formats.vendors.ant import ant_source
from wbench.formats.vendors.brainvision import brainvision_source
from wbench.formats.vendors.curry import curry_source
from wbench.formats.vendors.egi import egi_source
from wbench.formats.vendors.mef import mef_source
from wbench.formats.vendors.micromed import micromed_source
from wbench.formats.vendors.neuroscan import neuroscan_source
from wbench.formats.vendors.nicolet import nicolet_source
from wbench.formats.vendors.nihon_kohden import nihon_kohden_source
from wbench.formats.vendors.nwb import nwb_source
from wbench.formats.vendors.persyst import persyst_source

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet", ".h5", ".hdf5", ".pkl")


_READERS: dict[str, Callable[[Path], Source]] = {
    **dict.fromkeys(EDF, edf_source),
    ".vhdr": brainvision_source,
    ".ahdr": brainvision_source,
    ".eeg": nihon_kohden_source,  # any other .eeg has a header of its own, or is refused by `why_unread`
    ".lay": persyst_source,
    ".data": nicolet_source,
    ".cnt": neuroscan_source,  # unless it is ANT's
    ".cdt": curry_source,
    ".dap": curry_source,
    ".mff": egi_source,
    ".mefd": mef_source,
    ".trc": micromed_source,
    ".nwb": nwb_source,
}


def reader_for(path: Path) -> Callable[[Path], Source]:
    suffix = path.suffix.lower()
    if suffix == ".cnt" and first_bytes(path, 4) in (b"RIFF", b"RF64"):
        return ant_source
    return _READERS.get(suffix, mne_source)


def _with_placeholders_doubted(source: Source) -> Source:
    """Nihon Kohden logs a typed comment as P_COMMENT, and so do files that are converted from its own."""
    count = sum(mark.label.strip() == "P_COMMENT" for mark in source.annotations)
    if not count:
        return source
    doubt = (
        f"the text of {counted(count, 'typed comment')} (P_COMMENT) is in Nihon Kohden's .CMT file, "
        "which cannot be read; give any seizures in a table"
    )
    return replace(source, doubts=(*source.doubts, doubt))


@lru_cache(maxsize=64)
def _source(path: Path, state: object) -> Source:
    return _with_placeholders_doubted(reader_for(path)(path))


def open_source(path: Path) -> Source:
    """What the file says of itself, read once for as long as the file does not change."""
    if reason := why_unread(path):
        raise InputError(f"{path}: {reason}")
    if path.suffix.lower() in _TABLES:
        raise InputError(f"{path} is in no recording format. If it holds a signal, {FROM_NUMPY}.")
    if path.is_dir() and not is_recording(path) and path.suffix != ".ds":
        raise InputError(f"{path} is a folder. Give one recording in it.")
    try:
        return _source(path, lasting_state(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
