"""Whether words are for someone at the command line, or in Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


@contextmanager
def speaking_to(command_line: bool) -> Iterator[None]:
    token = on_command_line.set(command_line)
    try:
        yield
    finally:
        on_command_line.reset(token)
