"""Results kept in Zarr under a key, written whole or not at all."""

import json
import uuid
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from filelock import FileLock

from wbench.core.english import listing
from wbench.core.errors import InputError
from wbench.core.files import remove, written_whole
from wbench.runs import code
from wbench.runs.code import digest
from wbench.runs.fingerprint import code_hash, own_modules
from wbench.runs.small_results import write_small
from wbench.runs.wholeness import faults_of, record_sizes

# Format 2 does not list a result's files. Format 1 also lacks the recordings' events in run.json.
FORMAT_VERSION = 3
VARIANTS = "variants"
_CHUNK_BYTES = 2**20
_SMALL_BYTES = 2**25  # written in one piece
_HELD_BYTES = 2**20  # kept in memory, as reading so little costs more than computing it
_SINGLE = {"dtype": "float32", "compressors": [{"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 2}]}


def key_of(result: xr.Dataset, *inputs: object, users_code: str | None = None) -> str:
    """Changes with the result's inputs, with each of its steps and parameters, and with the code of those steps.

    Dask's token covers the steps and parameters of a lazy result, and the values of a computed one.
    `users_code` is `own_modules()`, if the caller has it.
    """
    our_code = code_hash(code.computing(result))
    return digest(FORMAT_VERSION, tokenize(result), inputs, our_code, users_code or own_modules())


def variant_folder(out: Path, study: str, name: str) -> Path:
    """The output folder of one of several settings."""
    return out / study / VARIANTS / "runs" / name


def is_variant(out: Path) -> bool:
    return out.parts[-3:-1] == (VARIANTS, "runs") and (out.parents[3] / "store").is_dir()


def _store(out: Path) -> Path:
    """Variants share the store of the folder that they are in."""
    return (out.parents[3] if is_variant(out) else out) / "store"


def location(out: Path, key: str) -> Path:
    return _store(out) / f"{key}.zarr"


def lock_path(out: Path, name: str) -> Path:
    (_store(out) / "locks").mkdir(parents=True, exist_ok=True)
    return _store(out) / "locks" / name


def check_version(found: object, origin: Path) -> None:
    if found not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{origin} has format version {found}, but this wbench reads up to {FORMAT_VERSION}. Upgrade wbench."
        )


def is_stored(out: Path, key: str) -> bool:
    """Whether it is there, and whole."""
    return location(out, key).is_dir() and not faults_of(location(out, key))


def load(out: Path, key: str) -> xr.Dataset:
    path = location(out, key)
    if not path.is_dir():
        raise InputError(f"The stored result {path} is missing. Run the study again to compute it.")
    if faults := faults_of(path):
        raise InputError(
            f"The stored result {path} is incomplete: {listing(faults, 3)} is missing or cut off. "
            "Copy it again, or run the study again to compute it.",
            kind="incomplete_result",
        )
    result = xr.open_zarr(path, zarr_format=2, consolidated=True, decode_times=False, decode_timedelta=False)
    check_version(result.attrs.get("wbench_format"), path)
    result.update(
        {name: result.variables[name].astype(float) for name in result.attrs.pop("wbench_single", [])}
    )
    # Without encodings, so that joining and saving again cannot cut text coordinates to an old width.
    texts = {
        name: coord.variable.astype(object)
        for name, coord in result.coords.items()
        if coord.dtype.kind in "OTU"
    }
    loaded = {name: coord.variable.compute() for name, coord in result.assign_coords(texts).coords.items()}
    return result.assign_coords(loaded).drop_encoding()


def _even_chunks(result: xr.Dataset) -> xr.Dataset:
    """Zarr needs equal chunks, and does better with few. All variables share those along `window`."""
    lazy = [array for array in result.data_vars.values() if array.chunks]
    sizes = {dim: max(chunks) for array in lazy for dim, chunks in array.chunksizes.items()}
    if "window" in sizes:
        largest = max(array.nbytes // array.sizes["window"] for array in lazy if "window" in array.dims)
        sizes["window"] *= max(1, _CHUNK_BYTES // max(largest * sizes["window"], 1))
    return result.assign(
        {array.name: array.variable.chunk({dim: sizes[dim] for dim in array.dims}) for array in lazy}
    )


def _write(result: xr.Dataset, single: list[Hashable], path: Path) -> None:
    result = result.drop_encoding().assign_attrs(wbench_format=FORMAT_VERSION, wbench_single=single)
    encoding = {name: dict(_SINGLE) for name in single}
    if result.nbytes <= _SMALL_BYTES:
        return write_small(result, encoding, path)
    options: Any = {"zarr_format": 2, "consolidated": True, "write_empty_chunks": True}
    _even_chunks(result).to_zarr(path, mode="w-", encoding=encoding, **options)


def _plain(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """As they come back from the store's JSON."""
    return json.loads(json.dumps(attrs, default=lambda value: value.tolist()))


def _held(result: xr.Dataset, single: list[Hashable], key: str) -> xr.Dataset:
    """Values in memory as `load` gives them. Dask knows them by the key, whether they were computed or read."""
    coords = {}
    for name in sorted(result.coords, key=str):
        coord = result.variables[name]
        values = coord.values.astype(object if coord.dtype.kind in "OTU" else coord.dtype.type)
        coords[name] = coord.dims, values, _plain(coord.attrs)
    variables = {}
    for name in sorted(result.data_vars, key=str):
        array = result.variables[name]
        values = array.values.astype(np.float32).astype(float) if name in single else array.values
        variables[name] = array.dims, da.from_array(values, -1, name=f"{name}-{key}"), _plain(array.attrs)
    return xr.Dataset(variables, coords, _plain(result.attrs) | {"wbench_format": FORMAT_VERSION})


def keep(out: Path, key: str, result: xr.Dataset) -> xr.Dataset:
    """The stored result, computed first unless it is there and whole. Runs that want the same one take turns."""
    path = location(out, key)
    single = [name for name, array in result.data_vars.items() if array.encoding.get("store_in_single")]
    is_plain = all(array.dtype.kind in "fiubOU" for array in result.variables.values())
    is_held = result.nbytes <= _HELD_BYTES and is_plain
    if not is_stored(out, key):
        with FileLock(lock_path(out, key)):
            if not is_stored(out, key):
                if path.exists():  # renamed first, so that a kill leaves no half of it under its key
                    path.rename(_draft_path(path))
                for abandoned in path.parent.glob(f"{key}.*.partial"):
                    remove(abandoned)
                result = result.compute() if is_held else result
                with written_whole(path, _draft_path(path)) as draft:
                    _write(result, single, draft)
                    record_sizes(draft)
                if is_held:
                    return _held(result, single, key)
    return _held(load(out, key).compute(), single, key) if is_held else load(out, key)


def _draft_path(path: Path) -> Path:
    return path.with_suffix(f".{uuid.uuid4().hex[:8]}.partial")
