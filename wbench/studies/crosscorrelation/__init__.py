"""Gabor wavelet cross-correlation between all channel pairs, and summaries that tame its size."""

from wbench.measures.gabor_chance import chance_level
from wbench.measures.gabor_crosscorrelation import frequency_ladder, gabor_transform, pair_crosscorrelation
from wbench.measures.gabor_summary import histogram, pair_totals, streamed_summary
from wbench.studies import kept_in_released
from wbench.studies.claims import tests_table
from wbench.studies.crosscorrelation.example import example_epoch
from wbench.studies.crosscorrelation.leading import leads
from wbench.studies.crosscorrelation.states import by_state, state_masks, state_spans
from wbench.studies.steps import rejection, rule_names, with_mask

__all__ = [
    "by_state",
    "chance_level",
    "example_epoch",
    "frequency_ladder",
    "gabor_transform",
    "histogram",
    "leads",
    "pair_crosscorrelation",
    "pair_totals",
    "rejection",
    "rule_names",
    "state_masks",
    "state_spans",
    "streamed_summary",
    "tests_table",
    "with_mask",
]
__getattr__ = kept_in_released(__name__, "analyse", "chance", "check", "example_pair")
