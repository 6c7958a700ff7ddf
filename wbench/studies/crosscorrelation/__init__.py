"""Gabor wavelet cross-correlation between all channel pairs, and summaries that tame its size."""

from wbench.measures.gabor_chance import chance_level
from wbench.measures.gabor_crosscorrelation import frequency_ladder, gabor_transform, pair_crosscorrelation
from wbench.measures.gabor_summary import streamed_summary
from wbench.studies.crosscorrelation.leading import leads
from wbench.studies.crosscorrelation.pipeline import analyse, chance, check, example_pair
from wbench.studies.steps import rejection

__all__ = [
    "analyse",
    "chance",
    "chance_level",
    "check",
    "example_pair",
    "frequency_ladder",
    "gabor_transform",
    "leads",
    "pair_crosscorrelation",
    "rejection",
    "streamed_summary",
]
