"""The ``skecg`` command."""

import atexit
import gc
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from skecg.cli.arguments import build_parser
from skecg.cli.console import say, show_warning

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 1 for a failure, 2 for bad arguments."""
    if argv is None:
        # The process is ours. Looking for garbage among the libraries' objects, as they are
        # imported and again at exit, would take a third of a short run.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2

    try:
        with _start_up(arguments) if argv is None else nullcontext(), warnings.catch_warnings():
            from skecg.cli import commands

            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = show_warning
            return getattr(commands, arguments.command)(arguments)
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except (ValueError, OSError, ImportError, MemoryError, RuntimeError) as error:
        say(f"error: {str(error) or type(error).__name__}")
        return 1


def _start_up(arguments: Namespace) -> AbstractContextManager[None]:
    from skecg.cli.compiling import sharing_compilation

    options = vars(arguments)
    uses_preset = "preset" in options and options["chain"] is None and arguments.input.exists()
    preset = (arguments.preset or "default") if uses_preset else None
    return sharing_compilation(preset, options.get("jobs", 1))
