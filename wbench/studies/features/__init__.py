"""How strongly nine seizure-detection features correlate with each other."""

from wbench.studies import kept_in_released
from wbench.studies.claims import tests_table
from wbench.studies.features.background import reference_for
from wbench.studies.features.pooling import feature_names, pool, state_means, summarise, triplets
from wbench.studies.features.storing import to_store
from wbench.studies.steps import rule_names

__all__ = [
    "feature_names",
    "pool",
    "reference_for",
    "rule_names",
    "state_means",
    "summarise",
    "tests_table",
    "to_store",
    "triplets",
]
__getattr__ = kept_in_released(__name__, "analyse", "check")
