"""Do the same work on many files, on local processes or a Dask cluster. A worker may die."""

import os
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from skecg.cli.console import show_warning

Item = TypeVar("Item")
Result = TypeVar("Result")

_ATTEMPTS = 2  # the second tells a file that kills its worker from a worker that was killed
_CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_each(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int, scheduler: str | None = None
) -> Iterator[tuple[Item, Result | Exception]]:
    """Yield each item, as it ends, with what ``work`` returned or raised.

    An item whose worker dies is given to another, so ``work`` must be safe to repeat.
    """
    if items and scheduler:
        yield from _on_cluster(work, items, scheduler)
    elif min(jobs, len(items)) > 1:
        yield from _on_processes(work, items, min(jobs, len(items)))
    else:
        yield from ((item, _attempt(work, item)) for item in items)


def _attempt(work: Callable[[Item], Result], item: Item) -> Result | Exception:
    try:
        return work(item)
    except Exception as error:
        return error


def _on_processes(
    work: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[tuple[Item, Result | Exception]]:
    # A pool fails all its tasks when one worker dies, so each worker is a pool of its own.
    def new_worker() -> Any:
        return ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)

    def submit(slot: int, item: Item, attempt: int = 1) -> None:
        try:
            future = workers[slot].submit(work, item)
        except BrokenProcessPool:
            workers[slot].shutdown(kill_workers=True)
            workers[slot] = new_worker()
            future = workers[slot].submit(work, item)
        future.add_done_callback(lambda done: ended.put((slot, item, attempt, done)))

    ended: queue.Queue = queue.Queue()
    workers = [new_worker() for _ in range(jobs)]
    waiting = list(reversed(items))
    try:
        for slot in range(jobs):
            submit(slot, waiting.pop())
        for _ in items:
            slot, item, attempt, future = ended.get()
            while isinstance(future.exception(), BrokenProcessPool) and attempt < _ATTEMPTS:
                submit(slot, item, attempt + 1)
                slot, item, attempt, future = ended.get()
            if waiting:
                submit(slot, waiting.pop())
            if isinstance(error := future.exception(), BrokenProcessPool):
                error = RuntimeError("its worker died twice; if memory ran out, lower --jobs")
            yield item, error or future.result()
    finally:
        for worker in workers:
            worker.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Prepare a worker: it leaves Ctrl-C to the command, and ends when that does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.showwarning = show_warning
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    work: Callable[[Item], Result], items: Sequence[Item], scheduler: str
) -> Iterator[tuple[Item, Result | Exception]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ImportError("--scheduler needs Dask; install the extra skecg[dask]") from None

    with Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
        futures = {client.submit(work, item, pure=False): item for item in items}
        for future in as_completed(futures, loop=client.loop):
            yield futures[future], _attempt(lambda done: done.result(), future)
