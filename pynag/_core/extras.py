"""The optional packages, which are imported only when a feature needs one."""

import importlib
from typing import Any


def optional(module: str, feature: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{feature} needs {package}: install it with `pip install {package}`") from error


def progress_bar(total: int | None, unit: str) -> Any:
    return optional("tqdm.auto", "progress=True").tqdm(total=total, unit=unit, desc="pynag")
