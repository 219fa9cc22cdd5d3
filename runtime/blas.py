"""Holds NumPy's matrix products to one thread while sound is computed.

On several threads a product rounds differently, so the sound would depend on the number of cores.
Our matrices are too small to gain from threads anyway.
"""

import os
from contextlib import ExitStack
from functools import cache
from threading import Lock
from typing import Any


class _OneThread:
    """A context that several threads may be in at once. The last to leave restores the setting."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users and (libraries := _libraries()):
                self._restore.enter_context(libraries.limit(limits=1))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()


ONE_BLAS_THREAD = _OneThread()


@cache
def _libraries() -> Any:
    """Gives a controller of the loaded BLAS libraries, or None if the command has set them up."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return None
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
