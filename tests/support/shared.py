"""Other publishers' data, which tests read in place and skip without."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("NOTCHWORK_SHARED", ROOT.parent / "shared"))


def shared(name):
    """The path of a file or folder of the outside data. Skips the test where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is not present; set NOTCHWORK_SHARED to the folder that holds it")
    return path
