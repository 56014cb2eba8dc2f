"""Standard output and error that outlive their reader, as after `| head`."""

import errno
import io
import sys
from typing import Any

READER_GONE = (errno.EPIPE, errno.EINVAL)
"""Windows gives the second for a closed pipe."""


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in READER_GONE:
                raise
            return len(data)


def outlive_closed_pipes() -> None:
    """From now on, what is printed to a pipe that nobody reads is dropped, and stops nothing."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__") or stream.isatty():
            continue
        stream.flush()
        pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
        setattr(
            sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)
        )
