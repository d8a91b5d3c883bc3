"""The loop that drives the kernel for every interface, with the kernel's requests and our replies."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from .errors import Stop, Undefined
from .printer import Printer

# See fortran/binding/requests.f90 and fortran/sqp/exchange.f90.
ROWS, JACOBIAN, OBJECTIVE, GRADIENT, HESSIAN, SURVEY = 1, 2, 4, 8, 16, 32
ANYTHING = 63
TEXT, ITERATE, DONE = 64, 128, 256

OK, UNDEFINED, STOP = range(3)


class Solve(Protocol):
    """A solve in the kernel."""

    address: int  # of the handle that holds its lines

    def step(self, reply: int) -> int:
        """Hands over the answer to the last request, and gives the next."""


_S = TypeVar("_S", bound=Solve)


def drive(
    solve: _S,
    answer: Callable[[_S, int], bool | None],
    printer: Printer,
    reply: int = OK,
    observe: Callable[[_S], None] | None = None,
) -> int:
    """Steps until the solve is done, or `answer` returns True to put off a request. Gives the last request.

    To resume, call it again with the reply to the request that was put off. `observe` sees each new iterate.
    """
    step = solve.step
    while True:
        request = step(reply)
        reply = OK
        try:
            if request >= TEXT:
                if request & TEXT:
                    printer.drain(solve.address)
                if request & ITERATE and observe is not None:
                    observe(solve)
            if request & ANYTHING and answer(solve, request):
                return request
        except Undefined:
            reply = UNDEFINED
        except Stop:
            reply = STOP
        if request & DONE:
            return request
