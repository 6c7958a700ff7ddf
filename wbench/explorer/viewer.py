"""The viewer in a notebook."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn
import param
import xarray as xr
from panel.custom import JSComponent

from wbench.core.errors import InputError
from wbench.core.signal import as_signal
from wbench.datasets.dataset import dataset_at
from wbench.datasets.recording import Recording
from wbench.explorer.opened import Opened
from wbench.explorer.session import Session, page
from wbench.plotting.frontend import load_extensions

Measure = Callable[[xr.DataArray], xr.DataArray] | xr.DataArray


class Frame(JSComponent):
    """The page in a frame of its own, which keeps its keys and the notebook's apart."""

    page = param.String()
    _esm = (Path(__file__).with_name("static") / "frame.js").read_text(encoding="utf-8")

    def __init__(self, session: Session) -> None:
        super().__init__(page=page(), height=580, sizing_mode="stretch_width", margin=0)
        self._session = session

    def _handle_msg(self, data: Any) -> None:
        ticket, _, request = data.partition(" ")
        self._send_msg(f"{ticket} {self._session.answer(request)}")


class Viewer(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._frame = Frame(session)

    def __panel__(self) -> Frame:
        return self._frame


def _named(measures: Any) -> dict[str, Measure]:
    if not isinstance(measures, Mapping):
        given = measures if isinstance(measures, list | tuple) else [] if measures is None else [measures]
        names = [getattr(own, "__name__", None) or getattr(own, "name", None) or "measure" for own in given]
        unique = [name if names.count(name) == 1 else f"{name} {k + 1}" for k, name in enumerate(names)]
        measures = dict(zip(unique, given, strict=True))
    for name, own in measures.items():
        if not (callable(own) or (isinstance(own, xr.DataArray) and "window" in own.dims)):
            raise InputError(
                f"The measure {name!r} must be a DataArray with a `window` dimension, or a function that makes "
                "one from a signal."
            )
    return {str(name): own for name, own in measures.items()}


def explore(
    source: str | os.PathLike[str] | xr.DataArray,
    *,
    events: pd.DataFrame | None = None,
    measures: Mapping[str, Measure] | Measure | None = None,
    results: str | os.PathLike[str] | None = None,
    detections: str | os.PathLike[str] | None = None,
) -> Viewer:
    """An interactive viewer of a recording's path, a catalog's recording, or a signal with optional `events`.

    Make it the last line of a cell in JupyterLab. Click it, and press ? for the keys.

    Parameters
    ----------
    source : a path, a catalog's recording, or a signal. A catalog's recording brings the patient's other files.
    events : as `read_events` gives them, in place of the recording's own.
    measures : trends of your own, by name. Each is a DataArray with a `window` dimension, or a function that
        makes one from a signal, as with `map_windows`.
    results : a run's output folder, whose measures of this recording become trends.
    detections : the folder that `wbench detect` wrote, or one events file, to accept or reject.

    Returns
    -------
    The viewer, which shows when it ends a cell.

    Examples
    --------
    >>> viewer = wb.explore("recordings/01/night1.edf")
    """
    load_extensions(again=True)
    if events is not None and (missing := {"onset", "duration", "label", "is_seizure"} - set(events.columns)):
        raise InputError(f"events must be as read_events gives them, but has no column {min(missing)!r}.")
    if not isinstance(source, str | os.PathLike):
        opened = Opened(as_signal(source), events)
    else:
        recordings = [source] if isinstance(source, Recording) else dataset_at(Path(source)).recordings
        if len(recordings) > 1:
            raise InputError(
                f"{source} holds {len(recordings)} recordings. Give one, or run `wbench explore` on it."
            )
        opened = Opened(recordings[0], events)
    stored, detected = (None if path is None else Path(path) for path in (results, detections))
    return Viewer(Session({}, opened, results=stored, detections=detected, measures=_named(measures)))
