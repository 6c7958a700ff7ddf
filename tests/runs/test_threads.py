import threading

import dask
import pytest

from wbench.runs.threads import computing_with, local_scheduler


def computed_here():
    return dask.delayed(threading.get_ident)().compute() == threading.get_ident()


@pytest.mark.parametrize(("threads", "here"), [(1, True), (2, False)])
def test_a_single_thread_computes_its_own_tasks(threads, here):
    with dask.config.set(num_workers=threads), local_scheduler():
        assert computed_here() == here
        with computing_with(num_workers=1):
            assert computed_here()
        assert computed_here() == here


def test_a_scheduler_that_the_user_chose_stays():
    with dask.config.set(num_workers=1, scheduler="threads"), local_scheduler():
        assert not computed_here()
