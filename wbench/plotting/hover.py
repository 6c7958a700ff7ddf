"""Tooltips that name things as the panel's axes do, in place of x and y."""

from collections.abc import Mapping
from typing import Any

from bokeh.models import CustomJSHover

_NEAREST_NAME = """
const distances = places.map(place => Math.abs(place - value))
return names[distances.indexOf(Math.min(...distances))]
"""
CLOCK = "new Date(Math.round({} * 3600) * 1000).toISOString().slice(11, 19)"
_FIELDS = {"microvolts": "Voltage (µV)", "y_high": "Up to"}


def _axis_row(
    name: str, field: str, options: Mapping[str, Any], formatters: dict[str, Any]
) -> tuple[str, str] | None:
    """The tooltip's row for x or y. None if that axis says nothing, as on a map."""
    label = options[f"{name}label"]
    ticks = options.get(f"{name}ticks")
    if name == "x" and "xformatter" in options:
        formatters[field] = CustomJSHover(code=f"return {CLOCK.format('value')}")
    elif ticks and any(text for _, text in ticks):
        args = {"places": [place for place, _ in ticks], "names": [text for _, text in ticks]}
        formatters[field] = CustomJSHover(args=args, code=_NEAREST_NAME)
        return label or {"x": "Column", "y": "Row"}[name], f"{field}{{custom}}"
    elif not label:
        return None
    return label, f"{field}{{custom}}" if field in formatters else field


def name_tooltips(figure: Any, options: Mapping[str, Any], value_label: str, has_series: bool) -> None:
    """Rewrite the tooltips of a Bokeh figure whose panel has these options."""
    for tool in figure.hover:
        fields = {field.strip("@$").strip("{}"): field for _, field in tool.tooltips}
        rows = [("Series", "$name")] if has_series and "image" not in fields else []
        formatters: dict[str, Any] = {}
        for name, field in fields.items():
            if name == "y" and "channel" in fields and options.get("yticks"):
                continue  # the nearest row may be another channel's
            if name in ("x", "y"):
                rows += filter(None, [_axis_row(name, field, options, formatters)])
            elif name in ("value", "image"):
                rows.append((value_label or "Value", field))
            elif name != "group":  # which the x axis names
                rows.append((_FIELDS.get(name, name.replace("_", " ").capitalize()), field))
        tool.update(tooltips=rows, formatters=formatters)
