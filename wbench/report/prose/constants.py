"""The numbers that the Methods text states and no run records. They are read from the code, and not typed again."""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any

from wbench.analysis import permutations, stats
from wbench.measures import wavelet_chance
from wbench.measures.gabor_crosscorrelation import frequency_ladder
from wbench.measures.kernels import backgrounds, gabor
from wbench.measures.seizure_features import FEATURES, seizure_features
from wbench.preprocess import muscle
from wbench.preprocess.artefacts import artefacts
from wbench.preprocess.montage import SCALP_MONTAGES
from wbench.studies.crosscorrelation import leading
from wbench.studies.eigenspectrum import onset_rule
from wbench.studies.features import background


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}


def _modules(study: str, *names: str) -> dict[str, Any]:
    return {name: import_module(f"wbench.studies.{study}.{name}") for name in names}


def constants() -> dict[str, Any]:
    return {
        "montages": SCALP_MONTAGES,
        "artefacts": _defaults(artefacts),
        "muscle_band": muscle.FAST,
        "chance_band": wavelet_chance.LEVEL,
        "onset_reference": onset_rule.REFERENCE_SECONDS,
        "features": _defaults(seizure_features),
        "feature_names": FEATURES,
        "backgrounds": backgrounds,
        "shortest_reference": background.SHORTEST,
        "wavelet_reach": gabor.REACH,
        "ladder": frequency_ladder().tolist(),
        "leads": leading,
        "stats": stats,
        "most_patients_flipped": permutations.MOST_LISTED.bit_length() - 1,
        "flips_drawn": permutations.DRAWS,
        "onset": _modules("onset", "channels", "measures", "reading", "sides"),
        "detector": _modules("detector", "alarms", "inputs", "kernels", "tables", "thresholds", "trees"),
    }
