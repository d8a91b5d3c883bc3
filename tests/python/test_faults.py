"""Faults at each evaluation in turn, memory, threads and interruptions."""

import ctypes
import gc
import itertools
import os
import platform
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import models
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint

import pynag
from pynag import Status


class Saboteur:
    """Wraps every function of a problem, and spoils one call."""

    def __init__(self, victim=0, fault=None):
        self.victim, self.fault, self.calls = victim, fault, 0

    def __call__(self, function):
        def wrapped(x):
            self.calls += 1
            assert np.all((x >= 1) & (x <= 5)), "a call outside the bounds"
            if self.calls != self.victim:
                return function(x)
            if isinstance(self.fault, BaseException):
                raise self.fault
            return function(x) + self.fault

        return wrapped


def through_minimize(wrap, derivatives=True):
    result = pynag.minimize(**models.hs71(derivatives, wrap))
    return result.status.name, result.x, result.fun


def through_e04ugf(wrap):
    result = pynag.e04ugf(**models.hs71_sparse(wrap))
    return result.ifail.name, result.xs[:4], result.obj


DOORS = {
    "minimize": through_minimize,
    "differences": lambda wrap: through_minimize(wrap, derivatives=False),
    "e04ugf": through_e04ugf,
}


def victims(door):
    """Every call of an undisturbed solve, but for E04UGF's last two, which only announce the result."""
    counter = Saboteur()
    assert DOORS[door](counter)[0] == "OPTIMAL"
    return range(1, counter.calls + 1 - 2 * (door == "e04ugf"))


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf, pynag.Undefined()], ids=repr)
def test_undefined_value_is_survived_or_named(door, fault):
    outcomes = []
    for victim in victims(door):
        status, x, fun = DOORS[door](Saboteur(victim, fault))
        outcomes.append(status)
        assert status in ("OPTIMAL", "UNDEFINED"), victim
        assert np.all((x >= 1) & (x <= 5)), victim
        if status == "OPTIMAL":
            assert x == pytest.approx(models.HS71_X, abs=1e-4), victim
            assert fun == pytest.approx(models.HS71_FUN, abs=1e-6), victim
    if door == "e04ugf":  # its manual ends the solve at an undefined first point, where minimize tries another
        assert outcomes[0] == "UNDEFINED"
    assert set(outcomes[4 if door == "e04ugf" else 0 :]) == {"OPTIMAL"}


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("fault", [ZeroDivisionError(), KeyboardInterrupt(), StopIteration()], ids=repr)
def test_exception_reaches_the_caller_at_once(door, fault):
    for victim in victims(door):
        saboteur = Saboteur(victim, fault)
        with pytest.raises(type(fault)) as caught:
            DOORS[door](saboteur)
        assert caught.value is fault
        assert saboteur.calls == victim
        fault.__traceback__ = None


@pytest.mark.parametrize("door", DOORS)
def test_stop_gives_a_consistent_point(door):
    for victim in victims(door):
        saboteur = Saboteur(victim, pynag.Stop())
        status, x, fun = DOORS[door](saboteur)
        assert (status, saboteur.calls) == ("STOPPED", victim)
        never_evaluated = victim <= 20 and (np.isnan(fun) or fun == 0)
        assert never_evaluated or fun == pytest.approx(models.hs71_fun(x), rel=1e-12), victim


def heap_in_use():
    class Statistics(ctypes.Structure):
        _fields_ = [(f"field{k}", ctypes.c_size_t) for k in range(10)]

    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None) or pytest.skip("needs glibc's mallinfo2")
    mallinfo.restype = Statistics
    gc.collect()
    statistics = mallinfo()
    return statistics.field4 + statistics.field7  # mapped and allocated bytes


def test_ten_thousand_solves_do_not_grow_memory():
    good, legacy = models.hs71(), models.hs71_sparse()
    first = pynag.minimize(**good)
    solves = [
        lambda: pynag.minimize(**good),
        lambda: pynag.minimize(**good, warm_start=first, history=True),
        lambda: pynag.minimize(**good | {"constraints": LinearConstraint([[1, 1, 1, 1]], 30)}),
        lambda: pynag.minimize(**good | {"bounds": [(2, 1)] * 4}),
        lambda: pynag.minimize(**models.hs71(wrap=Saboteur(7, ArithmeticError()))),
        lambda: pynag.minimize(**models.hs71(wrap=Saboteur(1, np.nan))),
        lambda: pynag.e04ugf(**legacy, major_iteration_limit=2),
        lambda: pynag.e04ugf(**legacy | {"ha": [1] * 8}),
        lambda: pynag.e04ugf(**models.hs71_sparse(Saboteur(7, ArithmeticError()))),
        lambda: pynag.Solver([1.0, 2.0]).ask(),
    ]

    def run(count):
        for solve in itertools.islice(itertools.cycle(solves), count):
            with suppress(ArithmeticError, pynag.InputError):
                solve()
        return heap_in_use(), sys.getallocatedblocks()

    heap, objects = run(500)
    later_heap, later_objects = run(10_000)
    # The smallest leak, one block on one path, would be 32 bytes in each of 1,000 solves.
    assert later_heap - heap < 16_000
    assert later_objects - objects < 500


def test_threads_give_the_serial_bits():
    problems = [models.circles(pairs)[0] for pairs in range(5, 45, 5)] + [models.hs71(), models.hs71(False)]
    serial = [pynag.minimize(**problem) for problem in problems]
    legacy = pynag.e04ugf(**models.hs71_sparse())
    with ThreadPoolExecutor(4) as pool:
        threaded = pool.map(lambda problem: pynag.minimize(**problem), problems * 3)
        for result in pool.map(lambda _: pynag.e04ugf(**models.hs71_sparse()), range(20)):
            assert (result.xs.tobytes(), result.clamda.tobytes()) == (legacy.xs.tobytes(), legacy.clamda.tobytes())
        assert all(map(models.same_bits, threaded, serial * 3))


def test_nested_solves_give_the_serial_bits():
    inner = models.circles(3)[0]
    alone = pynag.minimize(**inner)

    def nest(function):
        def wrapped(x):
            assert models.same_bits(pynag.minimize(**inner), alone)
            assert pynag.e04ugf(**models.hs71_sparse()).ifail == 0
            return function(x)

        return wrapped

    assert models.same_bits(pynag.minimize(**models.hs71(wrap=nest)), pynag.minimize(**models.hs71()))
    assert np.array_equal(pynag.e04ugf(**models.hs71_sparse(nest)).xs, pynag.e04ugf(**models.hs71_sparse()).xs)


def slow_solver(m):
    """Its first ask is a long stay in the kernel, which seeks a feasible point. A random pattern fills the factors."""
    rng = np.random.default_rng(0)
    rows = scipy.sparse.csr_array((rng.normal(size=8 * m), (np.arange(8 * m) // 8, rng.integers(2 * m, size=8 * m))))
    sides = rows @ rng.random(rows.shape[1])
    return pynag.Solver(np.zeros(rows.shape[1]), Bounds(0, 1), LinearConstraint(rows, sides, sides), jac=True)


def test_kernel_runs_without_the_gil():
    solver, answers = slow_solver(1500), []
    thread = threading.Thread(target=lambda: answers.append(solver.ask()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)  # so that this thread runs again only if the other lets it
    try:
        thread.start()
        overlapped = not answers
    finally:
        sys.setswitchinterval(interval)
        thread.join()
    assert overlapped


def test_ctrl_c_acts_in_the_middle_of_a_subproblem():
    solver = slow_solver(4000)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        with pytest.raises(KeyboardInterrupt):
            solver.ask()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert solver.ask() is None
    assert solver.result().status is Status.STOPPED
    assert solver.result().maxcv > 1e-3


def test_large_problem_on_a_small_stack():
    problem, solution = models.circles(20_000, x0=np.tile([0.6, 0.8], 20_000))
    problem["bounds"] = np.column_stack([solution, np.full(solution.size, np.inf)]) - [[0, 0], [1, 0]] * 20_000
    previous = threading.stack_size(2**20)
    try:
        with ThreadPoolExecutor(1) as pool:
            result = pool.submit(pynag.minimize, **problem).result()
    finally:
        threading.stack_size(previous)
    assert result.success
    assert result.x == pytest.approx(solution, abs=1e-3)


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")
def test_memory_cap_gives_a_clear_outcome(tmp_path):
    script = Path(__file__).with_name("under_memory_cap.py")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    for door in ("minimize", "e04ugf", "hessians"):
        _, outcomes, rooms = zip(*(line.split() for line in done.stdout.splitlines() if door in line), strict=True)
        assert int(rooms[-1]) < 20_000**2  # an eighth of one dense matrix
        assert set(outcomes[:-1]) <= {"MemoryError", "OUT_OF_MEMORY"}
        assert "OUT_OF_MEMORY" in outcomes
        assert outcomes[-1] == "OPTIMAL"


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="replaces glibc's malloc")
def test_each_large_allocation_may_fail(tmp_path):
    here, shim = Path(__file__).parent, tmp_path / "failing_malloc.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", shim, here.parent / "c" / "failing_malloc.c"], check=True)
    done = subprocess.run(
        [sys.executable, here / "with_failing_malloc.py"],
        env=os.environ | {"LD_PRELOAD": str(shim), "OPENBLAS_NUM_THREADS": "1"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert done.returncode == 0, done.stderr
    places, endings = (dict(re.findall(rf"(\d+) {word}: (.*)", done.stdout)) for word in ("began", "ended"))
    assert [place for child, place in places.items() if endings[child] != "0"] == [], done.stderr
    assert len(places) > 1000


def test_stop_iteration_in_a_dense_callback_reaches_the_caller_unchanged():
    with pytest.raises(StopIteration):
        pynag.e04ucf(1, 0, 0, None, [0], [1], None, lambda *_: next(iter(())), [0.5])
