"""Writing a result that fits in memory. Zarr takes milliseconds for each array, however small it is."""

import json
import pickle
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.storage import MemoryStore

from wbench.runs.wholeness import METADATA

Files = dict[str, bytes]  # by their paths within the result

_LARGEST_LABELS = 2**14  # bytes
_MOST_LABELS = 256
_labels: dict[bytes, Files] = {}  # most results have the channels, scales and states of the one before


def _as_files(
    variables: Mapping[Hashable, xr.Variable], attrs: Any, encoding: Mapping[Hashable, Any]
) -> Files:
    """With one chunk for each. A dict fills several times as fast as a folder."""
    chunked = {
        name: {**encoding.get(name, {}), "chunks": [max(size, 1) for size in variable.shape]}
        for name, variable in variables.items()
    }
    buffers: dict[str, Any] = {}
    options: Any = {"zarr_format": 2, "consolidated": False, "write_empty_chunks": True}
    xr.Dataset(variables, attrs=attrs).to_zarr(MemoryStore(buffers), encoding=chunked, **options)
    return {name: buffer.to_bytes() for name, buffer in buffers.items()}


def _token(name: Hashable, labels: xr.Variable) -> bytes:
    """Dask's would not tell the names "A-B" and "C" from "A" and "B-C"."""
    return pickle.dumps((name, labels.dims, labels.values, labels.attrs))


def _with_known_labels(result: xr.Dataset, encoding: Mapping[Hashable, Any]) -> Files:
    """Its files. Those of a coordinate that was written before are used again."""
    variables = {name: variable.to_base_variable() for name, variable in result.variables.items()}
    labels = [name for name in result.coords if variables[name].nbytes <= _LARGEST_LABELS]
    tokens = {name: _token(name, variables[name]) for name in labels}
    known = {name: files for name in labels if (files := _labels.get(tokens[name]))}

    new = {name: variable for name, variable in variables.items() if name not in known}
    further_coords = " ".join(str(name) for name in result.coords if name not in result.dims)
    attrs = result.attrs | ({"coordinates": further_coords} if further_coords else {})  # as xarray reads them
    files = _as_files(new, attrs, encoding)

    if len(_labels) > _MOST_LABELS:
        _labels.clear()
    for name in labels:
        own = known.get(name) or {path: data for path, data in files.items() if path.startswith(f"{name}/")}
        _labels[tokens[name]] = own
        files |= own
    return files


def write_small(result: xr.Dataset, encoding: Mapping[Hashable, Any], folder: Path) -> None:
    """As `result.to_zarr` in Zarr's format 2, with consolidated metadata."""
    files = _with_known_labels(result.compute(), encoding)
    # In Zarr's own order, which becomes that of the variables, and so of a table's columns.
    paths = sorted(files, key=lambda path: path.rpartition("/")[0].casefold())
    metadata = {path: json.loads(files[path]) for path in paths if Path(path).name.startswith(".z")}
    files[METADATA] = json.dumps({"metadata": metadata, "zarr_consolidated_format": 1}).encode()
    for parent in {Path(path).parent for path in files}:
        (folder / parent).mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        (folder / path).write_bytes(data)
