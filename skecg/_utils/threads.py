"""Spread work that releases the GIL over threads."""

import _thread
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from queue import SimpleQueue
from typing import TypeVar

from joblib import cpu_count
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()
_blas_lock = threading.Lock()


def thread_count(n_jobs: int | None) -> int:
    """Threads for ``n_jobs`` as scikit-learn reads it; one inside a job that is itself parallel."""
    if getattr(_this_thread, "is_worker", False):
        return 1
    backend, configured = get_active_backend()
    if getattr(backend, "nesting_level", 0):
        return 1
    asked = int(n_jobs or configured or 1)
    return asked if asked > 0 else max(cpu_count() + 1 + asked, 1)


def thread_map(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None
) -> list[Result]:
    """``[function(item) for item in items]`` on up to ``n_jobs`` threads, this one among them.

    The others live for one call, so a forked process never inherits a pool without its threads.
    """
    threads = min(thread_count(n_jobs), len(items)) if len(items) > 1 else 1
    if threads == 1:
        return [function(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}

    def work() -> None:
        _this_thread.is_worker = True
        with suppress(IndexError):  # nothing is waiting
            while True:
                index, item = waiting.popleft()
                try:
                    results[index] = function(item)
                except BaseException as error:
                    errors[index] = error
                    waiting.clear()

    def help_out() -> None:
        try:
            work()
        finally:
            finished.put(None)

    finished: SimpleQueue[None] = SimpleQueue()
    started = 0
    try:
        for _ in range(threads - 1):
            # `threading.Thread.start` sleeps until the thread runs: a millisecond lost on a
            # virtual machine, and a stage may take only three.
            _thread.start_new_thread(help_out, ())
            started += 1
        work()
    finally:
        waiting.clear()
        _this_thread.is_worker = False
        for _ in range(started):
            finished.get()
    if errors:
        raise errors[min(errors)]  # the one that a single thread would have met
    return [results[index] for index in range(len(items))]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Inside this context, matrix products start no threads of their own.

    They would compete with ours, and spin for work between the many small products of a stage.
    The limit is the whole process's, and only the thread that set it may lift it. So the first
    thread to come sets it, and the others share it while it lasts.
    """
    lock = _blas_lock
    if not lock.acquire(blocking=False):
        yield
        return
    try:
        with _thread_pools().limit(limits=1):
            yield
    finally:
        lock.release()


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the libraries takes milliseconds; setting their limit does not."""
    return ThreadpoolController().select(user_api="blas")


def _renew_blas_lock() -> None:
    """The thread that held the lock does not exist in a forked process."""
    global _blas_lock
    _blas_lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_blas_lock)
