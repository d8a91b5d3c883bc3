"""Generated problems through each dense door and e04ugc, with the defaults of each: every status is right, every
success passes our own check, and the compiled solvers raise no floating-point exception that a driver might trap."""

import ctypes
from dataclasses import replace

import numpy as np
import planted
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pynag

SEEDS = range(4)
GENERAL = ["e04ucf", "E04UCF", "nag_nlp_sol", "e04ucc", "e04ufc", "e04ugc"]
FITTING = ["e04usf", "least_squares", "E04USF", "e04unc"]
CASES = [(door, kind) for door in GENERAL + FITTING for kind in planted.KINDS if kind != "lp" or door in GENERAL]
INFEASIBLE = {"2", "3", "202", "203", "LINEAR_INFEASIBLE", "NONLINEAR_INFEASIBLE"}
INFEASIBLE |= {f"N{level}_{rows}_NOT_FEASIBLE" for level in "EW" for rows in ("LIN", "NONLIN")}
UNBOUNDED = {"6", "204", "NW_KT_CONDITIONS", "NE_NO_IMPROVEMENT", "NE_UNBOUNDED", "NE_MAYBE_UNBOUNDED"}

Reals = ctypes.POINTER(ctypes.c_double)
Evaluate = ctypes.CFUNCTYPE(None, *[Reals] * 5)


class Arguments(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("n", "nclin", "ncnln", "m")),
        *((name, Reals) for name in ("a", "bl", "bu", "x", "clamda")),
        *(("evaluate", Evaluate), ("exceptions", ctypes.c_int), ("outcome", ctypes.c_char * 40)),
    )


class Dense:
    """A planted problem in the solver's units, with its constraints in the dense order.

    As a fit, it gains the curvature x'x / 20 and its linear term is completed to a square.
    """

    def __init__(self, p, fitting):
        n, k = p.c.size, p.curved
        if fitting:
            p = replace(p, q=p.q + np.eye(n) / 10, c=p.c - p.solution / 10)
            self.root = np.linalg.cholesky(p.q).T
            self.shift = np.linalg.solve(self.root.T, p.c)
        self.p, self.fitting, self.sizes = p, fitting, (n, len(p.a) - k, k)
        self.order = np.r_[:n, n + k : p.lower.size, n : n + k]
        scales = np.append(p.column_scale, p.row_scale)
        self.bl, self.bu = (np.clip(limit * scales, -1e25, 1e25)[self.order] for limit in (p.lower, p.upper))
        self.a = (p.row_scale[:, None] * p.a / p.column_scale)[k:]
        self.start = p.start * p.column_scale

    def objective(self, y):
        p, x = self.p, y / self.p.column_scale
        if not self.fitting:
            return p.weight * (p.c @ x + p.smooth(x)), p.weight * (p.c + p.smooth_gradient(x)) / p.column_scale
        bent = np.sqrt(2 * p.w) * (1 + x**2) ** 0.25
        jacobian = np.vstack([self.root, np.diag(bent * x / (2 + 2 * x**2))]) / p.column_scale
        return np.sqrt(p.weight) * np.append(self.root @ x + self.shift, bent), np.sqrt(p.weight) * jacobian

    def constraints(self, y):
        p, x, k = self.p, y / self.p.column_scale, self.p.curved
        return (p.row_scale * p.rows(x))[:k], (p.row_scale[:, None] * p.jacobian(x) / p.column_scale)[:k]

    def by_python(self, door):
        def filling(function):
            def callback(*arguments):
                value, arguments[-2][:] = function(arguments[-3])
                return value

            return callback

        (n, nclin, _), functions = self.sizes, (filling(self.constraints), filling(self.objective))
        if door == "e04ucf":
            result = pynag.e04ucf(*self.sizes, self.a, self.bl, self.bu, *functions, self.start)
        elif door == "e04usf":
            result = pynag.e04usf(2 * n, *self.sizes, self.a, self.bl, self.bu, np.zeros(2 * n), *functions, self.start)
        else:
            lower, upper = (np.split(limit, [n, n + nclin]) for limit in (self.bl, self.bu))
            rows = [LinearConstraint(self.a, lower[1], upper[1])]
            if self.p.curved:
                values, jacobian = (lambda y, k=k: self.constraints(y)[k] for k in (0, 1))
                rows.append(NonlinearConstraint(values, lower[2], upper[2], jacobian))
            values, jacobian = (lambda y, k=k: self.objective(y)[k] for k in (0, 1))
            fit = pynag.least_squares(values, self.start, jacobian, (lower[0], upper[0]), constraints=rows)
            multipliers = np.concatenate([fit.bound_multipliers, *fit.constraint_multipliers])
            return "0" if fit.success else fit.outcome.name, fit.x, multipliers
        return str(int(result.ifail)), result.x, result.clamda

    def by_library(self, door, library):
        n = self.sizes[0]

        def evaluate(y, *places):
            y = np.ctypeslib.as_array(y, (n,))
            for place, values in zip(places, (*self.objective(y), *self.constraints(y)), strict=True):
                values = np.ascontiguousarray(values)
                ctypes.memmove(place, values.ctypes.data, values.nbytes)

        x, multipliers = self.start.copy(), np.zeros(self.bl.size)
        arrays = (array.ctypes.data_as(Reals) for array in (self.a, self.bl, self.bu, x, multipliers))
        arguments = Arguments(*self.sizes, 2 * n if self.fitting else 1, *arrays, Evaluate(evaluate))
        library.solve(door.encode(), ctypes.byref(arguments))
        assert arguments.exceptions == 0
        return arguments.outcome.decode(), x, multipliers


@pytest.fixture(scope="module")
def outcomes(build_driver):
    library = ctypes.CDLL(build_driver("c/doors.c", "fortran/nlp_door.f90", flags=["-shared", "-fPIC"]).path)

    def outcomes(door, kind, flaw):
        for seed in SEEDS:
            dense = Dense(planted.generate(kind, flaw, seed), door in FITTING)
            outcome, x, multipliers = (
                dense.by_python(door) if door in ("e04ucf", *FITTING[:2]) else dense.by_library(door, library)
            )
            print("seed", seed, outcome)
            yield dense.p, outcome, x, multipliers[np.argsort(dense.order)]

    return outcomes


@pytest.mark.parametrize("flaw", planted.SOLVABLE)
@pytest.mark.parametrize(("door", "kind"), CASES)
def test_planted_solution_is_found(outcomes, door, kind, flaw):
    for problem, outcome, x, multipliers in outcomes(door, kind, flaw):
        assert outcome == "0"
        problem.check_optimal(x, multipliers)


@pytest.mark.parametrize(("door", "kind"), CASES)
def test_infeasible_is_called_infeasible(outcomes, door, kind):
    assert {outcome for _, outcome, _, _ in outcomes(door, kind, "infeasible")} <= INFEASIBLE


@pytest.mark.parametrize(("door", "kind"), [case for case in CASES if case[0] in GENERAL])
def test_unbounded_is_called_unbounded(outcomes, door, kind):
    assert {outcome for _, outcome, _, _ in outcomes(door, kind, "unbounded")} <= UNBOUNDED


@pytest.mark.parametrize("seed", [5, 18, 20, 66])
def test_resets_leave_bfgs_time_to_learn_the_curvature_of_the_violations(seed):
    assert Dense(planted.generate("nlp", "infeasible", seed), fitting=True).by_python("e04usf")[0] == "3"
