"""How strongly nine seizure-detection features correlate with each other."""

from wbench.studies.features.pipeline import analyse, check, summarise

__all__ = ["analyse", "check", "summarise"]
