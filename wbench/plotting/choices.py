"""The ordinary arguments that the public figures share: which part to draw, and in which colours."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np

from wbench.core.errors import InputError, interval, unknown
from wbench.core.kinds import find_channel
from wbench.core.signal import names_of

Channels = str | Sequence[str] | None
Colours = str | Sequence[str] | Mapping[str, str] | None
Range = Sequence[float] | None


def only_channels(values: Any, channels: Channels) -> Any:
    """These channels in this order, or the pairs among them."""
    if channels is None:
        return values
    by_pair = "pair" in values.dims and "channel_a" in values.coords
    if not (by_pair or "channel" in values.dims):
        raise InputError("channels was given, but the values have no dimension `channel` or `pair`.")
    names = (
        list(dict.fromkeys([*values["channel_a"].values, *values["channel_b"].values]))
        if by_pair
        else names_of(values)
    )
    chosen = []
    for name in [channels] if isinstance(channels, str) else channels:
        found = find_channel(name, names, names)
        if not found:
            raise InputError(unknown("channel", name, names))
        chosen.append(names[found[0]])
    if by_pair:
        values = values.isel(pair=np.isin(values["channel_a"], chosen) & np.isin(values["channel_b"], chosen))
    else:
        values = values.sel(channel=list(dict.fromkeys(chosen)))
    if not values.sizes["pair" if by_pair else "channel"]:
        raise InputError(f"channels={channels!r} leaves nothing to draw.")
    return values


def only_time(values: Any, time: Range) -> Any:
    """From `time`'s start to its stop, in seconds."""
    if time is None:
        return values
    part = values.sel(time=slice(*interval("time", time)))
    if part.sizes["time"] < 2:
        first, last = values["time"][[0, -1]].values
        raise InputError(f"time={list(time)} holds nothing to draw. There is {first:g} to {last:g} s.")
    return part


def limits_or(given: Range, otherwise: tuple[float, float]) -> tuple[float, float]:
    return otherwise if given is None else interval("limits", given)


def colours_for(names: Sequence[str], given: Colours, otherwise: Sequence[str]) -> list[str]:
    """A colour for each name, from one for all, a list that repeats, or a mapping from some of the names."""
    if given is None:
        return list(otherwise)
    if isinstance(given, Mapping):
        for name in given:
            if name not in names:
                raise InputError(f"colours: {unknown('name', name, names)}")
        chosen = [given.get(name, colour) for name, colour in zip(names, otherwise, strict=True)]
    else:
        listed = [given] if isinstance(given, str) else list(given)
        chosen = [listed[k % len(listed)] for k in range(len(names))] if listed else []
    if not chosen or not all(map(mpl.colors.is_color_like, chosen)):
        raise InputError(f"colours must be colours such as 'navy' or '#0072B2', got {given!r}.")
    return [mpl.colors.to_hex(colour) for colour in chosen]


def colour_map(given: Colours, otherwise: str) -> str:
    """The name of one of Matplotlib's colour maps."""
    if given is not None and not (isinstance(given, str) and given in mpl.colormaps):
        raise InputError(
            f"Here colours must name a colour map, such as 'viridis' or 'RdBu_r'; got {given!r}."
        )
    return str(given or otherwise)


def titled(title: str | None, of_panel: str) -> str:
    return ": ".join(filter(None, [title, of_panel]))
