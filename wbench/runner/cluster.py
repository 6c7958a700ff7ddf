"""Computing on a dask.distributed cluster."""

from typing import Any

from wbench.errors import InputError

_connected: list[Any] = []


def connect(address: str | None) -> None:
    """Make this scheduler compute everything from now on. None ends an earlier connection."""
    while _connected:
        _connected.pop().close()
    if address is None:
        return
    from distributed import Client

    try:
        _connected.append(Client(address, timeout=10))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and add workers with `dask worker ADDRESS`."
        ) from None


def has_workers() -> bool:
    return bool(_connected[-1].nthreads())
