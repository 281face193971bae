"""Takes keys from the environment, and keeps them out of messages and logs."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, quote_plus

# httpx logs each URL, and httpcore each reply's headers. A filter does not reach child loggers.
_LOGGERS = ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.http2", "httpcore.proxy")
_SHORTEST_HIDDEN = 8


class Keys(logging.Filter):
    """The keys that one source has used."""

    def __init__(self) -> None:
        super().__init__()
        self._spellings: set[str] = set()

    def take(self, variable: str) -> str | None:
        """The value of an environment variable, which is hidden from then on."""
        value = os.environ.get(variable, "").strip()
        if value:
            self._spellings |= {value, quote(value), quote(value, safe=""), quote_plus(value)}
            self._spellings.add(repr(value)[1:-1])
        return value or None

    def hide(self, text: str) -> str:
        # A message may quote a reply that it has cut off inside the key.
        starts = {one[:end] for one in self._spellings for end in range(_SHORTEST_HIDDEN, len(one))}
        for spelling in sorted(self._spellings | starts, key=len, reverse=True):
            text = text.replace(spelling, "***")
        return text

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.hide(record.getMessage()), ()
        return True

    @contextmanager
    def hidden_in_logs(self) -> Iterator[None]:
        loggers = [logging.getLogger(name) for name in _LOGGERS]
        for logger in loggers:
            logger.addFilter(self)
        try:
            yield
        finally:
            for logger in loggers:
                logger.removeFilter(self)
