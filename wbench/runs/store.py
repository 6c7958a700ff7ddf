"""Results kept in Zarr under a key, written whole or not at all."""

import uuid
from pathlib import Path
from typing import Any

import xarray as xr
from dask.base import tokenize
from filelock import FileLock
from zarr.storage import MemoryStore

from wbench.core.errors import InputError
from wbench.core.files import remove, written_whole
from wbench.runs import code
from wbench.runs.code import digest
from wbench.runs.fingerprint import code_hash, own_modules

FORMAT_VERSION = 2  # format 1 lacks the recordings' events in run.json, and is all double precision
VARIANTS = "variants"
_CHUNK_BYTES = 2**20
_SMALL_BYTES = 2**25
_SINGLE = {"dtype": "float32", "compressors": [{"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 2}]}


def key_of(result: xr.Dataset, *inputs: object) -> str:
    """Changes with the result's inputs, with each of its steps and parameters, and with the code of those steps.

    Dask's token covers the steps and parameters of a lazy result, and the values of a computed one.
    """
    return digest(FORMAT_VERSION, tokenize(result), inputs, code_hash(code.computing(result)), own_modules())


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


def load(out: Path, key: str) -> xr.Dataset:
    path = location(out, key)
    if not path.is_dir():
        raise InputError(f"The stored result {path} is missing. Run the study again to compute it.")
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


def _write(result: xr.Dataset, path: Path) -> None:
    single = [name for name, array in result.data_vars.items() if array.encoding.get("store_in_single")]
    result = result.drop_encoding().assign_attrs(wbench_format=FORMAT_VERSION, wbench_single=single)
    options: Any = {
        "zarr_format": 2,
        "consolidated": True,
        "encoding": {name: dict(_SINGLE) for name in single},
    }
    if result.nbytes > _SMALL_BYTES:
        _even_chunks(result).to_zarr(path, mode="w-", **options)
        return
    # Zarr takes several times as long to fill a folder, chunk by chunk, as to fill a dict.
    files: dict[str, Any] = {}
    for name, array in result.data_vars.items():
        options["encoding"].setdefault(name, {})["chunks"] = [max(size, 1) for size in array.shape]
    result.compute().to_zarr(MemoryStore(files), write_empty_chunks=True, **options)
    for name, contents in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(contents.to_bytes())


def keep(out: Path, key: str, result: xr.Dataset) -> xr.Dataset:
    """The stored result, computed first if no run has done so. Runs that want the same one take turns."""
    path = location(out, key)
    if not path.is_dir():
        with FileLock(lock_path(out, key)):
            if not path.is_dir():
                for abandoned in path.parent.glob(f"{key}.*.partial"):
                    remove(abandoned)
                with written_whole(path, path.with_name(f"{key}.{uuid.uuid4().hex[:8]}.partial")) as draft:
                    _write(result, draft)
    return load(out, key)
