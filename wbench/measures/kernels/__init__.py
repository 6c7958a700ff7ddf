"""The measures' arithmetic, on plain NumPy arrays. Nothing here knows of xarray, Dask or chunks.

A signal `x` is (channel, sample), with NaN in gaps. Windows or epochs are on a result's last axis.

In compiled loops an index is often cast to `np.uint64`. That spares Numba the test for a negative index, so that it
can use vector instructions.
"""
