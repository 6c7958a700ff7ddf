"""Eigenvalues of wavelet correlation matrices through seizures."""

from wbench.measures.derived import participation_ratio, scale_leads, standardise
from wbench.measures.wavelet_chance import chance_band
from wbench.studies.eigenspectrum.curves import courses
from wbench.studies.eigenspectrum.dynamics import seizure_loadings
from wbench.studies.eigenspectrum.pipeline import analyse, chance, check
from wbench.studies.steps import describe_hum, rejection

__all__ = [
    "analyse",
    "chance",
    "chance_band",
    "check",
    "courses",
    "describe_hum",
    "participation_ratio",
    "rejection",
    "scale_leads",
    "seizure_loadings",
    "standardise",
]
