"""What the feature study stores of one recording."""

from collections.abc import Sequence

import xarray as xr

from wbench.core.errors import warn
from wbench.core.signal import names_of
from wbench.measures.seizure_features import channel_groups
from wbench.studies.steps import in_single_precision


def to_store(
    features: xr.Dataset,
    rejected: xr.DataArray,
    *,
    applied: Sequence[str],
    groups: Sequence[Sequence[str]] | None = None,
) -> xr.Dataset:
    """The features in single precision, with the artefact mask for the run's account of what was left out.

    Parameters
    ----------
    features : of `wb.seizure_features`.
    rejected : a mask of `wb.artefacts`. It may show rules that were not applied.
    applied : the rules that were.
    groups : as for `wb.seizure_features`. It warns if they leave MXC undefined.

    Returns
    -------
    A lazy Dataset of the features and `rejected` (rule, channel, window).
    """
    if all(len(group) < 2 for group in channel_groups(names_of(features), groups)):
        warn(
            "MXC and RXC are undefined here. They need the longitudinal montage, or channels named in `groups`.",
            kind="no_channel_groups",
        )
    rejected = rejected.assign_coords(window=features["window"]).assign_attrs(applied=list(applied))
    return in_single_precision(features.assign(rejected=rejected))
