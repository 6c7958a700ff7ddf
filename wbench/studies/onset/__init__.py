"""Where seizures start: each channel's change and recruitment, the side, and how well other measures agree."""

from wbench.studies import kept_in_released
from wbench.studies.onset.channels import has_contacts, onset_channels, sides_of_contacts, without_noisy
from wbench.studies.onset.measures import (
    contact_bands,
    decibels,
    epileptogenicity,
    from_baseline,
    in_seizure,
    recruitment,
    scalp_evidence,
)
from wbench.studies.onset.pipeline import check, maps, over_seizures
from wbench.studies.onset.reading import excerpts
from wbench.studies.onset.scoring import labelled_sides, labelled_zones
from wbench.studies.onset.sides import contact_side, scalp_side

__all__ = [
    "check",
    "contact_bands",
    "contact_side",
    "decibels",
    "epileptogenicity",
    "excerpts",
    "from_baseline",
    "has_contacts",
    "in_seizure",
    "labelled_sides",
    "labelled_zones",
    "maps",
    "onset_channels",
    "over_seizures",
    "recruitment",
    "scalp_evidence",
    "scalp_side",
    "sides_of_contacts",
    "without_noisy",
]
__getattr__ = kept_in_released(__name__, "analyse")
