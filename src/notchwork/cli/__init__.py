"""The command line. Exit 0: done. 1: refused or failed. 2: wrong usage."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence

from notchwork.cli.parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    # The libraries make millions of objects that last as long as the process. Searching them for
    # garbage, while they are imported and again at the exit, takes a twentieth of a small run.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Imported only now, so that --help answers at once.
    from notchwork.cli import commands
    from notchwork.settings.errors import NotchworkError

    if isinstance(sys.stdout, io.TextIOWrapper):
        # Schedulers often run with an ASCII locale, in which names could not be printed.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        getattr(commands, options.command)(options)
        sys.stdout.flush()
    except NotchworkError as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        return _fail("Interrupted.")
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _fail(f"{error}. Check the path, free space and permissions, and try again.")
    except Exception as error:
        if os.environ.get("NOTCHWORK_DEBUG"):
            raise
        return _fail(
            f"Unexpected failure: {type(error).__name__}: {error}\n"
            "Run again with NOTCHWORK_DEBUG=1 for the traceback, and report it."
        )
    return 0


def _fail(message: str) -> int:
    print(f"notchwork: {message}", file=sys.stderr)
    return 1
