"""A pickle names the module that defined each class or function, so the modules of release 0.1.0 keep their names."""

import sys

from ._core import errors
from ._nag import dense, dense_solve, e04ugf, nag_nlp
from ._results import checkpoint, result, status
from ._scipy import least_squares, minimize, multistart, solver

# Those that defined a public name. Unpickling imports pynag first, and then finds them here.
sys.modules.update(
    {
        "pynag._checkpoint": checkpoint,
        "pynag._dense": dense,
        "pynag._dense_solve": dense_solve,
        "pynag._e04ugf": e04ugf,
        "pynag._errors": errors,
        "pynag._least_squares": least_squares,
        "pynag._minimize": minimize,
        "pynag._multistart": multistart,
        "pynag._nag_nlp": nag_nlp,
        "pynag._result": result,
        "pynag._solver": solver,
        "pynag._status": status,
    }
)
