"""Sends the kernel's lines to ``sys.stdout``, or to the files that the options name."""

import os
import sys
from typing import Any

from .. import _kernel
from .arguments import decoded
from .errors import OptionError
from .options import Options

# Values of Monitoring File. The kernel reads the first as "the same stream as the print file".
_STANDARD_OUTPUT, _OTHER_UNIT = 6, 9


class Printer:
    """Make it before the kernel reads the options, and open it once the arguments have passed their checks."""

    __slots__ = ("_opened", "_options", "_streams", "_targets")

    def __init__(self, options: Options) -> None:
        self._options = options
        self._streams: list[Any] = []
        self._opened: list[Any] = []
        printed, monitored = options.files.get("print_file", sys.stdout), options.files.get("monitoring_file")
        if monitored is not None:
            shared = monitored is printed or _same_path(monitored, printed)
            options.set("monitoring_file", _STANDARD_OUTPUT if shared else _OTHER_UNIT, "monitoring_file")
            monitored = None if shared else monitored
        elif (unit := options.get("monitoring_file")) is not None and unit >= 0 and unit != _STANDARD_OUTPUT:
            raise OptionError(
                f"Monitoring File = {unit:g} is a Fortran unit; in Python give monitoring_file a path or an open file"
            )
        self._targets = (printed,) if monitored is None else (printed, monitored)

    def open(self) -> None:
        for target in self._targets:
            if not hasattr(target, "write") and target is not None:
                target = open(target, "w", encoding="utf-8")  # noqa: SIM115
                self._opened.append(target)
            self._streams.append(target)
        if self._options.get("list"):
            print(self._options.listing(), end="", file=self._streams[0])

    def drain(self, address: int) -> None:
        """Writes and flushes every waiting line, so that the log is live."""
        while True:
            destination, text = _kernel.next_line(address)
            if not destination:
                break
            print(decoded(text), file=self._streams[min(destination, len(self._streams)) - 1])
        for stream in self._streams:
            if hasattr(stream, "flush"):
                stream.flush()

    def write(self, text: str) -> None:
        print(text, file=self._streams[0])

    def close(self) -> None:
        for stream in self._opened:
            stream.close()


def _same_path(first: Any, second: Any) -> bool:
    paths = isinstance(first, str | os.PathLike) and isinstance(second, str | os.PathLike)
    return paths and os.path.realpath(first) == os.path.realpath(second)
