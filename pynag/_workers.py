"""The option ``workers``. The kernel lists the points of a difference in advance; they are evaluated together, and its
requests are then answered one by one, as in a serial solve."""

import os
import pickle
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from copy import copy
from functools import partial
from typing import Any

from ._arrays import Reals, scalar, vector
from ._errors import OptionError, Stop, Undefined
from ._functions import Functions
from ._model import Model
from ._requests import ANYTHING, OBJECTIVE, ROWS
from ._scipy_forms import Function

_BATCH_ENTRIES = 2**22  # bounds the memory of the points in hand
_CHUNKS_PER_PROCESS = 4


class Workers:
    def __init__(self, workers: Any, functions: Functions) -> None:
        self._functions = functions
        self._ahead: deque[tuple[tuple[int, Reals], Any]] = deque()
        self._pool: ProcessPoolExecutor | None = None
        # Only the functions that are differenced need to travel.
        rows = [block.fun for block in functions.blocks] if functions.derivative_level < 2 else []
        self._evaluate = partial(_evaluate, functions.fun if functions.jac is None else None, rows)
        self._spread = (OBJECTIVE if functions.jac is None else 0) | (ROWS if rows else 0)
        self._map = workers if callable(workers) else self._map_in_processes
        if not callable(workers):
            self._processes = workers if workers > 0 else os.cpu_count() or 1
            try:
                pickle.dumps(self._evaluate)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise OptionError(
                    f"workers: a function cannot be sent to another process ({error}). Define it at the top of a "
                    "module, or pass the map of a thread pool"
                ) from error

    def answer(self, model: Model, request: int) -> None:
        wanted = request & ANYTHING
        if not self._is_next(model, wanted):
            self._evaluate_ahead(model)
            if not self._is_next(model, wanted):
                self._functions.answer(model, request)
                return
        _, outcome = self._ahead.popleft()
        if isinstance(outcome, Undefined | Stop):
            raise outcome
        objective, rows = outcome
        if wanted & OBJECTIVE:
            model.objective = scalar(objective, "the value of fun")
        for block, values in zip(self._functions.blocks, rows, strict=False):
            block.values[:] = vector(values, block.value_name, block.rows)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _is_next(self, model: Model, wanted: int) -> bool:
        """After a failed probe the kernel may put in a request of its own, and then go on as it had planned."""
        if not self._ahead:
            return False
        (planned, x), _ = self._ahead[0]
        return planned == wanted and x.tobytes() == model.x.tobytes()

    def _evaluate_ahead(self, model: Model) -> None:
        probes = model.probes(max(64, _BATCH_ENTRIES // model.n))
        probes = [probe for probe in probes if not probe[0] & ~self._spread]
        if probes:
            self._ahead = deque(zip(probes, self._map(self._evaluate, probes), strict=True))

    def _map_in_processes(self, function: Function, probes: list[Any]) -> Any:
        self._pool = self._pool or ProcessPoolExecutor(self._processes)
        return self._pool.map(function, probes, chunksize=1 + len(probes) // (_CHUNKS_PER_PROCESS * self._processes))


def _evaluate(fun: Function | None, rows: list[Function], probe: tuple[int, Reals]) -> Any:
    """The values are copied, because a function may return the same array each time."""
    wanted, x = probe
    try:
        values = [copy(function(x.copy())) for function in rows] if wanted & ROWS else []
        return copy(fun(x.copy())) if wanted & OBJECTIVE and fun is not None else None, values
    except (Undefined, Stop) as reply:
        return reply
