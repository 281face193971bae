"""Tunes how a command's process manages memory. A program that imports Notchwork is left alone."""

import atexit
import ctypes
import gc
import os
import platform

# The numbers of these options in glibc's malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MEGABYTE = 2**20


def tune() -> None:
    """It must run before polars is imported."""
    # The libraries make millions of objects that last as long as the process. Searching them for
    # garbage, while they are imported and again at the exit, takes a twentieth of a small run.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Each step frees large arrays, and the next asks for as many. If the memory goes back to the
    # system in between, every page must be mapped again. This is polars' allocator.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000,oversize_threshold:0")
    if platform.libc_ver()[0] == "glibc":
        os.environ.setdefault("POLARS_THP", "1")  # Huge pages, which only Linux has.
        set_option = ctypes.CDLL(None).mallopt  # And this is NumPy's.
        set_option(_MMAP_THRESHOLD, 32 * _MEGABYTE)
        set_option(_TRIM_THRESHOLD, 128 * _MEGABYTE)
        set_option(_TOP_PAD, 64 * _MEGABYTE)
