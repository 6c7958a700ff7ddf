"""Computing on a dask.distributed cluster."""

from contextlib import ExitStack

import dask

from wbench.core.errors import InputError

_connection = ExitStack()


def connect(address: str | None) -> int:
    """Make this scheduler compute everything from now on, and count its workers. None ends the connection."""
    _connection.close()
    if address is None:
        return 0
    from distributed import Client
    from distributed.comm import resolve_address

    try:
        resolve_address(address)
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and add workers with `dask worker ADDRESS`."
        ) from None
    _connection.callback(client.close)
    _connection.enter_context(dask.config.set(scheduler=client.get))
    return len(client.nthreads())
