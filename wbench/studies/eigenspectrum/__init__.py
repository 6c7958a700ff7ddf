"""Eigenvalues of wavelet correlation matrices through seizures."""

from wbench.measures.derived import participation_ratio, scale_leads, standardise
from wbench.measures.wavelet_chance import chance_band
from wbench.studies import kept_in_released
from wbench.studies.claims import tests_table
from wbench.studies.eigenspectrum.curves import further_curves, is_one_series, on_one_axis, seizure_free
from wbench.studies.eigenspectrum.dynamics import seizure_loadings
from wbench.studies.eigenspectrum.onset_rule import epileptiform_channels, slopes
from wbench.studies.steps import describe_hum, in_single_precision, rejection, rule_names, with_mask

__all__ = [
    "chance_band",
    "describe_hum",
    "epileptiform_channels",
    "further_curves",
    "in_single_precision",
    "is_one_series",
    "on_one_axis",
    "participation_ratio",
    "rejection",
    "rule_names",
    "scale_leads",
    "seizure_free",
    "seizure_loadings",
    "slopes",
    "standardise",
    "tests_table",
    "with_mask",
]
__getattr__ = kept_in_released(__name__, "analyse", "chance", "check", "courses")
