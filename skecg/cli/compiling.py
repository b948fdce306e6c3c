"""The first run compiles kernels: say so, and let spare cores share the work.

``kernels.json`` lists the kernels that the command calls for each main preset, in order, with their
argument types. Helper processes compile them from the end into numba's cache, where the command
finds them. A test checks the list, and can write it anew.
"""

import gc
import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from numba.core import event, sigutils

from skecg._utils.threads import thread_count
from skecg.cli.console import say

LIST = Path(__file__).with_name("kernels.json")
_MOST_HELPERS = 3  # each takes a second to start
_HELPER = "import sys; from skecg.cli.compiling import compile_share; compile_share(*sys.argv[1:])"


class _FirstCompile(event.Listener):
    """numba's event comes only for what its cache lacks."""

    def __init__(self, preset: str | None, jobs: int) -> None:
        self.preset, self.jobs = preset, jobs
        self.helpers: list[subprocess.Popen] | None = None

    def on_start(self, started: Any) -> None:
        if self.helpers is not None:
            return
        self.helpers = []
        if started.data["dispatcher"].stats.cache_path is None:
            say("compiling; set NUMBA_CACHE_DIR to a writable folder, or every run will")
            return
        say("compiling for this machine; later runs start sooner")
        cores = min(thread_count(self.jobs), thread_count(-1)) if self.preset else 1
        count = min(cores - 1, _MOST_HELPERS)
        # -P: a module in the user's folder must not be taken for one of ours.
        command = [sys.executable, "-P", "-c", _HELPER, str(self.preset), str(count)]
        silent: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            for index in range(count):
                self.helpers.append(subprocess.Popen([*command, str(index)], **silent))

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def sharing_compilation(preset: str | None, jobs: int) -> Iterator[None]:
    """Watch over a command that cleans with ``preset``, or with something else."""
    kernels = listed().get(preset or "")
    listener = _FirstCompile(preset if kernels else None, jobs)
    try:
        with event.install_listener("numba:compile", listener):
            if kernels:  # now, so that helpers start while the command's libraries are imported
                _compile(*kernels[0])
            yield
    finally:
        for helper in listener.helpers or ():
            helper.kill()
            helper.wait()


def listed() -> dict[str, list[tuple[str, str]]]:
    """For each preset, each kernel's "module:name" and argument types."""
    return json.loads(LIST.read_text("utf-8"))


def compile_share(preset: str, count: str, index: str) -> None:
    """A helper's work: every ``count``-th kernel from the end."""
    gc.disable()
    for entry in listed()[preset][:0:-1][int(index) :: int(count)]:
        _compile(*entry)


def _compile(name: str, types: str) -> None:
    module, _, function = name.partition(":")
    # As a tuple, which is the key under which a call looks for it in the cache.
    getattr(import_module(module), function).compile(sigutils.normalize_signature(types)[0])
