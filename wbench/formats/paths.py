"""Which files are recordings, and which other files hold a recording's samples and marks."""

import os
import re
import time
from collections import defaultdict
from functools import lru_cache
from pathlib import Path

from wbench.core.errors import InputError, MissingFileError
from wbench.core.files import file_state
from wbench.formats.absent import require_content, what_is_absent
from wbench.formats.encoding import decode
from wbench.formats.listings import names_in

EDF = (".edf", ".bdf", ".rec")
NIHON_KOHDEN = re.compile(rb"(EEG-\d{4}|QI-\d{3}|DAE-\d{4})[ A-Z]* V\d")
FROM_NUMPY = "load it yourself and pass the array to wb.from_numpy"
_COMMON = (".vhdr", ".ahdr", ".set", ".fif", ".fif.gz", ".eeg", ".lay", ".gdf", ".cnt", ".cdt", ".dap")
_RARE = (".nedf", ".data", ".nxe", ".ns3", ".mff", ".mefd", ".trc", ".nwb")
_BRAINVISION = (".eeg", ".dat", ".seg", ".vmrk", ".amrk")
_COMPANIONS = {
    ".vhdr": _BRAINVISION,
    ".ahdr": _BRAINVISION,
    ".eeg": (".21e", ".pnt", ".log"),
    ".lay": (".dat",),
    ".data": (".head",),
    ".set": (".fdt", ".dat"),
    ".cnt": (".evt", ".trg", ".seg"),
    ".dap": (".dat", ".rs3", ".cef", ".ceo", ".dat.cef", ".dat.ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
}
_UNREAD = {
    ".e": "Nicolet .e",
    ".erd": "Natus (XLTEK)",
    ".sdy": "Compumedics",
    ".ezdata": "Cadwell",
    ".vwr": "Micromed .vwr",
    ".mef": "MEF 2",
    ".medd": "MED",
    ".ncs": "Neuralynx",
    ".xdf": "XDF",
    **dict.fromkeys((".ns1", ".ns2", ".ns4", ".ns5", ".ns6"), "Blackrock"),
}
_ARRAYS = {".mat": "MATLAB", ".npy": "NumPy", ".npz": "NumPy"}
_SPLIT = re.compile(r"(?:(?<=_split-)\d+|-\d+(?=\.fif$))")  # the part's number in BIDS, and as MNE writes it
_SETTLED = 0.05  # seconds after which a further write is sure to change a file's time stamps
# What Windows, macOS, Linux and file servers add to a folder, besides hidden files.
_SYSTEM = re.compile(
    r"(\.|~\$).*|\$recycle\.bin|recycle[rd]|system volume information|found\.\d{3}|thumbs\.db|desktop\.ini|"
    r".*[:\uf03a]zone\.identifier|__macosx|icon\r|network trash folder|temporary items|lost\+found|"
    r"[#@~](recycle|snapshots?|recently-snapshot|eadir|tmp|sharebin|transcode)|dfsrprivate",
    re.IGNORECASE | re.DOTALL,
)
_NO_ENTRY = "cannot be read: ask its owner for permission."


def is_system_name(name: str) -> bool:
    """Whether a file or folder of this name is hidden, or the system's, and so no data."""
    return _SYSTEM.fullmatch(name) is not None


def can_enter(folder: Path) -> bool:
    try:
        with os.scandir(os.path.join(folder, ".")):  # noqa: PTH118 - the dot needs the right to search it too
            return True
    except OSError:
        return False


def lasting_state(path: Path) -> object:
    """A key under which what was read from a file may be kept. One that has just changed matches no other."""
    is_fresh = abs(time.time() - path.stat().st_ctime) < _SETTLED
    return object() if is_fresh else state_of(path)


def existing(path: str | Path) -> Path:
    found = Path(path).expanduser().absolute()
    require_content(found)
    if not found.exists():
        raise MissingFileError(f"{path} does not exist. Check the path.")
    if found.is_file() and found.stat().st_size == 0:
        raise InputError(f"{path} is empty (0 bytes). Copy or export it again.")
    if found.is_dir() and not can_enter(found):
        raise InputError(f"The folder {path} {_NO_ENTRY}")
    if not found.is_file() and not found.is_dir():
        raise InputError(f"{path} is not an ordinary file.")
    return found


def stem_of(path: Path) -> str:
    return Path(re.sub(r"\.gz$", "", path.name, flags=re.IGNORECASE)).stem


def first_bytes(path: Path, count: int = 16) -> bytes:
    """Nothing for what cannot be read: opening it says why."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(count)
    except OSError:
        pass
    return b""


def _siblings(path: Path) -> list[Path]:
    return [path.parent / name for name in sorted(names_in(path.parent)) if not is_system_name(name)]


@lru_cache(maxsize=8)
def _by_lower_case(names: tuple[str, ...]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name in sorted(names):
        found[name.lower()].append(name)
    return found


def _siblings_named(path: Path, *names: str) -> list[Path]:
    """In any letter case."""
    listed = _by_lower_case(names_in(path.parent))
    return [path.parent / found for name in names for found in listed.get(name.lower(), ())]


def named_by(header: Path, name: str) -> Path | None:
    """The file beside `header` that it names, in any letter case, and whichever folder it was in once."""
    name = re.split(r"[\\/]", name.replace("$b", header.stem))[-1].strip()
    files = [file for file in _siblings_named(header, name) if not file.is_dir()]
    return min(files, key=lambda file: file.name != name, default=None)


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file of the same name with the first of these extensions that exists."""
    return next(filter(None, (named_by(path, path.stem + suffix) for suffix in suffixes)), None)


def _named_files(header: Path) -> list[Path]:
    names = re.findall(
        rb"(?im)^\s*(?:Data|Marker)?File\s*=(.+)$", first_bytes(header, 2**20).replace(b"\0", b"")
    )
    return [file for name in names if (file := named_by(header, decode(name)))]


def header_of(path: Path) -> Path:
    """The file to open: for a file of samples or marks, the header beside it."""
    suffix = path.suffix.lower()
    if suffix == ".eeg" and NIHON_KOHDEN.match(first_bytes(path)):
        return path
    if re.search(r"\.cdt\.(dp[ao]|ce[fo])$", path.name.lower()):
        return path.with_suffix("") if path.with_suffix("").exists() else path
    if suffix in (".head", ".fdt", ".rs3"):
        return beside(path, {".head": ".data", ".fdt": ".set", ".rs3": ".dap"}[suffix]) or path
    if suffix not in (".eeg", ".dat", ".vmrk", ".amrk"):
        return path
    kinds = (".vhdr", ".ahdr", ".lay") if suffix == ".dat" else (".vhdr", ".ahdr")
    if header := beside(path, *kinds, *([".dap"] if suffix == ".dat" else [])):
        return header
    return next((f for f in _siblings(path) if f.suffix.lower() in kinds and path in _named_files(f)), path)


def _fif_parts(path: Path) -> list[Path]:
    """The files of a split FIF recording, first to last. MNE follows them from the first by itself."""
    whole = _SPLIT.sub("", path.name)
    parts = [file for file in _siblings(path) if _SPLIT.sub("", file.name) == whole]
    parts.sort(key=lambda file: (len(file.name), file.name))
    return parts if parts and ("_split-" in whole or parts[0].name == whole) else [path]


def is_recording(path: Path) -> bool:
    name = path.name.lower()
    if is_system_name(name) or not name.endswith(EDF + _COMMON + _RARE):
        return False
    if name.endswith(".eeg"):
        return bool(NIHON_KOHDEN.match(first_bytes(path)))
    return not (name.endswith(".fif") and _SPLIT.search(name) and _fif_parts(path)[0] != path)


def _parts_of(path: Path) -> list[Path]:
    """With the links that lead nowhere."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if not is_system_name(file.name))
    if suffix == ".fif":
        return [path, *(file for file in _fif_parts(path) if file != path)]
    if suffix not in _COMPANIONS:
        return [path]
    found = set(_siblings_named(path, *(path.stem + other for other in _COMPANIONS[suffix])))
    if suffix in (".vhdr", ".ahdr", ".lay"):
        found.update(_named_files(path))
    if suffix == ".set":  # a renamed .set still names its old .fdt
        siblings = _siblings(path)
        taken = {file.stem for file in siblings if file.suffix.lower() == ".set"}
        found.update(file for file in siblings if file.suffix.lower() == ".fdt" and file.stem not in taken)
    return [path, *sorted(found - {path})]


def files_of(path: Path) -> list[Path]:
    """The files whose contents make up the recording."""
    return [file for file in _parts_of(path) if file == path or file.is_file()]


def state_of(path: Path) -> tuple[object, ...]:
    return tuple(file_state(file) for file in files_of(path))


def _unread_format(path: Path) -> str | None:
    suffix = path.suffix.lower()
    if suffix in (".eeg", ".stc") and any(
        file.suffix.lower() in (".erd", ".ent") for file in _siblings(path)
    ):
        return _UNREAD[".erd"]
    if suffix == ".eeg" and first_bytes(path).startswith(b"Version 3"):
        return "Neuroscan epochs"
    if suffix == ".eeg" and beside(path, ".bni"):
        return "Nicolet BMSI"
    if suffix == ".e" and b"\0" not in first_bytes(path, 4096):  # source code has this extension too
        return None
    return (
        _UNREAD[".sdy"] if suffix == ".rda" and path.parent.name.lower() == "eegdata" else _UNREAD.get(suffix)
    )


def _why_absent(path: Path) -> str | None:
    for part in _parts_of(path) if is_recording(path) else [path]:
        if absent := what_is_absent(part):
            return f"It is {absent}" if part == path else f"Its part {part.name} is {absent}"
    return None


def why_unread(path: Path) -> str | None:
    """For a file or folder that may hold EEG and that wbench cannot open: the cause, and what to do."""
    name = path.name.lower()
    suffix = path.suffix.lower()
    if is_system_name(name) or header_of(path) != path:
        return None
    if path.is_dir() and not can_enter(path):
        return f"This folder {_NO_ENTRY}"
    if absent := _why_absent(path):
        return absent
    if is_recording(path):
        return None
    if suffix in _ARRAYS:
        return f"A {_ARRAYS[suffix]} file has no standard place for the rate, names and unit: {FROM_NUMPY}."
    if suffix == ".mfz" or re.search(r"\.(edf|bdf|mff|mefd)\.(gz|bz2|xz|zip|7z)$", name):
        return "This seems to be a compressed recording: unpack it."
    if found := _unread_format(path):
        return f"Its format seems to be {found}, which wbench cannot read: export the recording as EDF."
    if suffix == ".eeg":
        return (
            "This .eeg file has no BrainVision header (.vhdr) beside it and is not Nihon Kohden's: "
            "restore the header, or export the recording as EDF."
        )
    return None
