"""A pytest plugin that lists a digest of all that the tests' compiled drivers print and their Python solves return.

    PYTHONPATH=benchmarks pytest -p record_tests --record before.txt

A change of structure must leave the file as it was, which `diff` shows.
"""

import functools
import os
import subprocess
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

import pynag

_lines: list[str] = []


def _noting(function: Callable, describe: Callable[[Any], str | None]) -> Callable:
    @functools.wraps(function)
    def noted(*arguments: Any, **keywords: Any) -> Any:
        outcome = function(*arguments, **keywords)
        if (text := describe(outcome)) is not None:
            _lines.append(f"{os.environ.get('PYTEST_CURRENT_TEST')} {zlib.crc32(text.encode()):08x}\n")
        return outcome

    return noted


def _printed(done: subprocess.CompletedProcess) -> str | None:
    is_driver = Path(done.args[0]).parent.name.startswith("driver")
    return f"{done.returncode} {done.stdout}" if is_driver else None


def _returned(result: Any) -> str:
    x = result.xs if hasattr(result, "xs") else result.x
    return f"{x.tolist()} {[getattr(result, name, None) for name in ('status', 'ifail', 'nfev', 'njev', 'nit')]}"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--record", type=Path, required=True)


def pytest_configure() -> None:
    subprocess.run = _noting(subprocess.run, _printed)
    for name in ("minimize", "least_squares", "e04ugf", "e04ucf", "e04usf"):
        setattr(pynag, name, _noting(getattr(pynag, name), _returned))


def pytest_unconfigure(config: pytest.Config) -> None:
    config.getoption("record").write_text("".join(sorted(_lines)))
