"""Keep a decoder's log off the terminal, where the reader can judge it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler


@contextmanager
def captured_log(name: str) -> Iterator[list[logging.LogRecord]]:
    """The records that the named logger receives inside the block."""
    logger, handler = logging.getLogger(name), BufferingHandler(capacity=2**62)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
