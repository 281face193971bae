"""The program of a worker process: it computes the steps that it is sent, into the cache."""

import gc
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection
from queue import SimpleQueue

from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.stored import Result
from notchwork.models.econometrics.fit import one_thread

_cache_in = cache(Cache)


def serve(run: Connection, steps_module: str) -> None:
    """Answers each of the run's requests with a result or an error."""
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=[run, requests], daemon=True).start()
    # The libraries' objects last as long as the process, so they need no garbage collection.
    gc.disable()
    import_module(steps_module)
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    with one_thread(), suppress(OSError):
        while True:
            run.send(_reply(requests.get()))


def _receive(run: Connection, requests: SimpleQueue[bytes]) -> None:
    """Ends the process when the run ends, even if that is killed in the middle of a step."""
    with suppress(EOFError, OSError):
        while True:
            requests.put(run.recv_bytes())
    os._exit(0)


def _reply(request: bytes) -> Result | Exception:
    try:
        folder, key, call = pickle.loads(request)
        return _cache_in(folder).store(key, call.files())
    except Exception as error:
        sent = _fit_to_send(error)
        sent.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return sent


def _fit_to_send(error: Exception) -> Exception:
    """The error or, if the run could not rebuild it, one with its text."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])), sys.argv[2])
