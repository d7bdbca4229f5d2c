"""Starting JAX so that a result does not depend on the machine's number of cores."""

import os
from functools import cache
from threading import Lock

import jax

_THREADS = "PJRT_NPROC"

_starting = Lock()


@cache
def start_on_one_thread() -> None:
    """JAX splits sums among its threads, which changes their rounding, and a training amplifies that.

    It reads the number of threads once, so this has no effect in a program that has already computed with JAX.
    """
    with _starting:
        given = os.environ.get(_THREADS)
        os.environ[_THREADS] = "1"
        try:
            jax.devices("cpu")
        finally:
            if given is None:
                del os.environ[_THREADS]
            else:
                os.environ[_THREADS] = given
