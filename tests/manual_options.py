"""The options of E04UGF that take a value, as its manual gives them."""

from typing import NamedTuple

EPS = 2.0**-53
TRAPS = ("-ffpe-trap=invalid,zero,overflow",)


class Option(NamedTuple):
    keyword: str
    shortest: str
    label: str  # in the printed parameters
    default: float  # with 2 nonlinear variables and a nonlinear constraint
    valid: float
    out_of_range: tuple


BIG = 100000000
TOLERANCE = EPS**0.5
OPTIONS = [
    Option("Central Difference Interval", "Ce", "Central difference interval", EPS ** (0.8 / 3), 1e-3, (0, -1)),
    Option("Check Frequency", "Ch", "Check frequency", 60, 7, (-1, BIG)),
    Option("Crash Option", "Cr O", "Crash option", 0, 2, (-1, 4)),
    Option("Crash Tolerance", "Cr T", "Crash tolerance", 0.1, 0.0, (-0.1, 1)),
    Option("Derivative Level", "Der Le", "Derivative level", 3, 1, (-1, 4)),
    Option("Elastic Weight", "El", "Elastic weight", 100, 2.5e3, (-1,)),
    Option("Expand Frequency", "Ex", "Expand frequency", 10000, 9, (-1, BIG)),
    Option("Factorization Frequency", "Fa", "Factorization frequency", 50, 3, (0, BIG)),
    Option("Feasibility Tolerance", "Feasibi T", "Minor feasibility tol", TOLERANCE, 1e-7, (EPS, 0)),
    Option("Forward Difference Interval", "Fo", "Forward difference interval", EPS**0.4, 1e-6, (0,)),
    Option("Function Precision", "Fu", "Function precision", EPS**0.8, 1e-11, (1e-16, 1)),
    Option("Hessian Frequency", "H Fr", "Hessian frequency", BIG - 1, 12, (0, BIG)),
    Option("Hessian Updates", "H U", "Hessian updates", BIG - 1, 0, (-1, BIG)),
    Option("Infinite Bound Size", "Infi", "Infinite bound size", 1e20, 1e15, (0,)),
    Option("Iteration Limit", "It", "Iteration limit", 10000, 0, (-1, BIG)),
    Option("Linesearch Tolerance", "Lin", "Linesearch tolerance", 0.9, 0.0, (-0.1, 1)),
    Option("LU Density Tolerance", "LU De", "LU density tolerance", 0.6, 0.8, (0,)),
    Option("LU Factor Tolerance", "LU Fa", "LU factor tolerance", 5, 1.0, (0.99,)),
    Option("LU Singularity Tolerance", "LU Si", "LU singularity tolerance", EPS**0.67, 1e-5, (0,)),
    Option("LU Update Tolerance", "LU U", "LU update tolerance", 5, 1.0, (0.99,)),
    Option("Major Feasibility Tolerance", "Maj Fe", "Major feasibility tol", TOLERANCE, 1e-4, (EPS,)),
    Option("Major Iteration Limit", "Maj I", "Major iteration limit", 1000, 0, (-1, BIG)),
    Option("Major Optimality Tolerance", "Maj Optim", "Major optimality tol", TOLERANCE, 1e-4, (0,)),
    Option("Major Print Level", "Maj Pr", "Major print level", 10, 1, (BIG, -BIG)),
    Option("Major Step Limit", "Maj S", "Major step limit", 2, 0.5, (0,)),
    Option("Minor Feasibility Tolerance", "Mino Fe", "Minor feasibility tol", TOLERANCE, 1e-6, (EPS,)),
    Option("Minor Iteration Limit", "Mino I", "Minor iteration limit", 500, 40, (0, BIG)),
    Option("Minor Optimality Tolerance", "Mino Optim", "Minor optimality tol", TOLERANCE, 1e-9, (0,)),
    Option("Minor Print Level", "Mino Pr", "Minor print level", 0, 1, (BIG,)),
    Option("Monitoring File", "Mo", "Monitoring file", -1, 31, (BIG,)),
    Option("Optimality Tolerance", "O", "Major optimality tol", TOLERANCE, 1e-5, (0,)),
    Option("Partial Price", "Pa", "Partial price", 1, 4, (0, BIG)),
    Option("Pivot Tolerance", "Pi", "Pivot tolerance", EPS**0.67, 1e-9, (0,)),
    Option("Print Level", "Pr", "Major print level", 10, 5, (BIG,)),
    Option("Scale Option", "Sc Optio", "Scale option", 1, 0, (-1, 3)),
    Option("Scale Tolerance", "Sc T", "Scale tolerance", 0.9, 0.99, (0, 1)),
    Option("Start Constraint Check At Column", "Sta C", "Start constraint check", 1, 2, (0, BIG)),
    Option("Start Objective Check At Column", "Sta Ob", "Start objective check", 1, 2, (0, BIG)),
    Option("Stop Constraint Check At Column", "Sto C", "Stop constraint check", 2, 1, (0, BIG)),
    Option("Stop Objective Check At Column", "Sto Ob", "Stop objective check", 2, 1, (0, BIG)),
    Option("Superbasics Limit", "Su", "Superbasics limit", 3, 17, (0, BIG)),
    Option("Unbounded Objective", "U Ob", "Unbounded objective", 1e15, 1e9, (0,)),
    Option("Unbounded Step Size", "U St", "Unbounded step size", 1e20, 1e9, (0,)),
    Option("Verify Level", "Ve", "Verify level", 0, -1, (-2, 4)),
    Option("Violation Limit", "Vi", "Violation limit", 10, 1e3, (0,)),
]

SWITCHES = {
    "Defaults": "Defaults",
    "Derivative Linesearch": "Der Lin",
    "Nonderivative Linesearch": "Non",
    "Feasible Exit": "Feasibl E",
    "Infeasible Exit": "Infe",
    "Feasible Point": "Feasibl Po",
    "Maximize": "Max",
    "Minimize": "Mini",
    "Hessian Full Memory": "H Fu",
    "Hessian Limited Memory": "H Lim",
    "List": "List",
    "Nolist": "Nolist",
}
