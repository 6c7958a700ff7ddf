"""The catalog: the one place where a lab describes its data."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from wbench.core.errors import InputError, MissingFileError, unknown, warn
from wbench.core.files import packaged
from wbench.datasets.dataset import Dataset, UnknownNameError, dataset_at
from wbench.datasets.schema import read_catalog_file
from wbench.formats.folders import recordings_under
from wbench.formats.paths import existing

CATALOG = "data_catalog.yaml"
WORKSPACE = "_WBENCH_WORKSPACE"  # set for a notebook's kernel, which runs in its output folder
PathLike = str | os.PathLike[str]


class Catalog(Mapping[str, Dataset]):
    """A mapping from names to datasets."""

    def __init__(self, path: Path, base: Path) -> None:
        self.path = path
        entries = read_catalog_file(path).datasets
        self._datasets = {name: Dataset(name, entry, base, path) for name, entry in entries.items()}

    def __repr__(self) -> str:
        return f"<Catalog of {', '.join(self)}>"

    def __getitem__(self, name: str) -> Dataset:
        if name not in self._datasets:
            raise UnknownNameError(f"{self.path}: {unknown('dataset', name, self._datasets)}")
        return self._datasets[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets)

    def __len__(self) -> int:
        return len(self._datasets)


def workspace() -> Path:
    """The nearest folder at or above the current one that holds a catalog, or else the current one."""
    here = Path(os.environ.get(WORKSPACE) or Path.cwd())
    return next((folder for folder in (here, *here.parents) if (folder / CATALOG).is_file()), here)


def _catalog_in(folder: Path) -> Catalog:
    return Catalog(folder / CATALOG if (folder / CATALOG).is_file() else packaged(CATALOG), folder)


def _own_recording(folder: Path) -> Path | None:
    """One that is not where the shipped catalog keeps its downloads."""
    places = [dataset.path for dataset in _catalog_in(folder).values() if dataset.settings.url]
    return next(
        (path for path in recordings_under(folder) if not any(map(path.is_relative_to, places))), None
    )


def open_catalog(path: PathLike = CATALOG) -> Catalog:
    """A catalog's datasets: `open_catalog()["demo"]["sim01"][0].eeg`.

    Parameters
    ----------
    path : a catalog file, or its folder. By default the workspace's, or the one that ships with wbench.

    Returns
    -------
    A mapping from each name to its dataset, which maps each patient to a list of recordings.

    Examples
    --------
    >>> list(wb.open_catalog())
    ['demo', 'chbmit', 'siena']
    """
    if path == CATALOG:
        return _catalog_in(workspace())
    file = existing(Path(path))
    if file.is_dir() and not (file / CATALOG).is_file() and (first := _own_recording(file)):
        raise InputError(
            f"{path} holds recordings, such as {first.name}, and no {CATALOG}. Open it with wb.open_cohort, or --data."
        )
    return _catalog_in(file) if file.is_dir() else Catalog(file, file.parent)


def open_cohort(source: PathLike, *, catalog: PathLike | None = None) -> Dataset:
    """A dataset: a mapping from each patient to their recordings, with `recordings` and `participants`.

    Parameters
    ----------
    source : a recording, a BIDS root, a folder with a subfolder or file for each patient, or the name of a
        dataset in the catalog. Files that are skipped and rows that match nothing are warned of.
    catalog : a catalog other than the workspace's.

    Returns
    -------
    A dataset, which maps each patient to a list of recordings. `recordings` has them all.

    Examples
    --------
    >>> cohort = wb.open_cohort("recordings")
    >>> [recording.name for recording in cohort["01"]]
    ['night1']
    """
    path = Path(source).expanduser()
    datasets = open_catalog(catalog or CATALOG)
    named = isinstance(source, str) and (source in datasets or (source == "demo" and not path.exists()))
    if not named and not os.path.lexists(path):
        raise MissingFileError(f"{source} is no file or folder. {unknown('dataset', str(source), datasets)}")
    dataset = choose_dataset(None, str(source), catalog) if named else dataset_at(path)
    if named and catalog is None and path.exists() and path.resolve() != dataset.path.resolve():
        raise InputError(
            f"{source} is both a folder and another dataset in the catalog. Write ./{source}, or give catalog=."
        )
    for remark in dataset.remarks:
        warn(remark)
    return dataset


def choose_dataset(data: PathLike | None, dataset: str | None, catalog: PathLike | None) -> Dataset:
    """The dataset that --data, or --dataset and --catalog, mean."""
    if data is not None and dataset is not None:
        raise InputError("Give data (a path) or dataset (a name in the catalog), not both.")
    if data is not None:
        if not Path(data).expanduser().exists() and str(data) in open_catalog(catalog or CATALOG):
            raise InputError(f"{data} is no file or folder. For the catalog's dataset, use --dataset {data}.")
        return dataset_at(Path(data))
    # A notebook of a workspace with no catalog of its own is given that folder.
    is_workspace = catalog is not None and Path(catalog).is_dir()
    datasets = (
        _catalog_in(Path(str(catalog)).absolute()) if is_workspace else open_catalog(catalog or CATALOG)
    )
    if dataset in (None, "demo") and "demo" not in datasets:
        datasets = open_catalog(packaged(CATALOG))
    return datasets[dataset or "demo"]
