import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

# Before NumPy loads: the tests run side by side, and must not touch the user's cache.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("WBENCH_CACHE", str(Path(tempfile.gettempdir(), "wbench-test-cache")))

import dask
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("WBENCH_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the real recordings are absent; set WBENCH_TEST_DATA to their folder")
    return folder


@pytest.fixture
def no_computing():
    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    @contextmanager
    def guard():
        with dask.config.set(scheduler=refuse):
            yield

    return guard
