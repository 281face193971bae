"""The command line, run as a user runs it."""

import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent


def notchwork_process(*arguments, **options):
    command = [BIN / "notchwork", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, **options)


def notchwork_ok(*arguments, **options):
    done = notchwork_process(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done
