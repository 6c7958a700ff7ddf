"""A workbench for seizure EEG: recordings in, lazy labelled datasets out.

Names load on first use, so that the command line starts fast and computing needs no plotting code.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wbench.errors import InputError, InputWarning
    from wbench.explorer.viewer import explore
    from wbench.io.catalog import open_catalog
    from wbench.io.events.read import read_events
    from wbench.io.open import from_mne, open_eeg
    from wbench.io.signal import from_numpy
    from wbench.preprocess.artefacts import artefacts
    from wbench.preprocess.filters import bandpass, resample
    from wbench.preprocess.montage import bipolar
    from wbench.runner.results import open_results
    from wbench.runner.run import start_cohort, start_run
    from wbench.stats import wilcoxon
    from wbench.studies.crosscorrelation.measures import gabor_crosscorrelation
    from wbench.studies.eigenspectrum.measures import wavelet_correlation
    from wbench.studies.features.measures import seizure_features
    from wbench.windows import map_windows

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "artefacts",
    "bandpass",
    "bipolar",
    "explore",
    "from_mne",
    "from_numpy",
    "gabor_crosscorrelation",
    "map_windows",
    "open_catalog",
    "open_eeg",
    "open_results",
    "read_events",
    "resample",
    "seizure_features",
    "start_cohort",
    "start_run",
    "wavelet_correlation",
    "wilcoxon",
]

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "artefacts": "preprocess.artefacts",
    "bandpass": "preprocess.filters",
    "bipolar": "preprocess.montage",
    "explore": "explorer.viewer",
    "from_mne": "io.open",
    "from_numpy": "io.signal",
    "gabor_crosscorrelation": "studies.crosscorrelation.measures",
    "map_windows": "windows",
    "open_catalog": "io.catalog",
    "open_eeg": "io.open",
    "open_results": "runner.results",
    "read_events": "io.events.read",
    "resample": "preprocess.filters",
    "seizure_features": "studies.features.measures",
    "start_cohort": "runner.run",
    "start_run": "runner.run",
    "wavelet_correlation": "studies.eigenspectrum.measures",
    "wilcoxon": "stats",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wbench' has no attribute {name!r}")
    return getattr(import_module(f"wbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
