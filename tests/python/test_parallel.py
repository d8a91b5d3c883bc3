"""workers= and multistart, on threads, processes and a Dask cluster on this machine."""

import multiprocessing
import os
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import models
import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import pynag

# Python 3.12 warns of every fork in a process that has threads, such as those of BLAS.
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def test_workers_give_the_serial_bits():
    serial, batches = pynag.minimize(**models.hs71(False)), []

    def recording_map(function, points):
        batches.append(len(points))
        return map(function, points)

    with ThreadPoolExecutor(2) as pool:
        for workers in (recording_map, pool.map, 2, -1):
            assert models.same_bits(pynag.minimize(**models.hs71(False), options={"workers": workers}), serial)
    assert min(batches) >= 4
    assert serial.nfev - 3 * serial.nit <= sum(batches) < serial.nfev
    assert not multiprocessing.active_children()


def test_workers_difference_only_what_lacks_derivatives():
    problem, _ = models.circles(5)
    problem["constraints"] = NonlinearConstraint(problem["constraints"].fun, 1, 1)
    fun, calls = problem["fun"], []
    spread = pynag.minimize(**problem | {"fun": lambda x: calls.append(x) or fun(x)}, workers=map)
    assert models.same_bits(spread, pynag.minimize(**problem))
    assert len(calls) == spread.nfev < spread.ncev / 4


def decay(x):
    return x[0] * np.exp(-x[1] * np.arange(5.0)) - [2, 1.2, 0.8, 0.4, 0.3]


@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
def test_workers_serve_least_squares(loss):
    batches = []
    spread = pynag.least_squares(decay, [1, 1], loss=loss, workers=lambda f, xs: batches.append(len(xs)) or map(f, xs))
    assert models.same_bits(spread, pynag.least_squares(decay, [1, 1], loss=loss))
    assert sum(batches) > spread.nfev / 2


def test_failed_probe_repeats_no_other():
    def counted(**options):
        calls = []

        def fun(x):
            calls.append(x)
            return np.nan if x[0] > 1 else np.sum((x - 0.5) ** 2)

        return pynag.minimize(fun, np.ones(6), **options), len(calls)

    (spread, spread_calls), (serial, serial_calls) = counted(workers=map), counted()
    assert serial.success
    assert models.same_bits(spread, serial)
    assert spread_calls == serial_calls


def fails_off_the_diagonal(x, error):
    if x[0] != x[1]:
        raise error
    return x @ x


def test_exception_in_a_worker():
    with pytest.raises(ZeroDivisionError, match="in the model"):
        pynag.minimize(fails_off_the_diagonal, [1, 1], args=ZeroDivisionError("in the model"), workers=2)
    for error, status in [(pynag.Stop(), pynag.Status.STOPPED), (pynag.Undefined(), pynag.Status.UNDEFINED)]:
        assert pynag.minimize(fails_off_the_diagonal, [1, 1], args=error, workers=2).status is status
    with pytest.raises(pynag.OptionError, match="cannot be sent to another process"):
        pynag.minimize(lambda x: x @ x, [1, 1], workers=2)
    assert not multiprocessing.active_children()


def camels(fun=models.camel, **keywords):
    return pynag.multistart(fun, 24, bounds=models.CAMEL_BOUNDS, **keywords)


def assert_same(first, second):
    assert first.found_by == second.found_by
    assert all(map(models.same_bits, first.outcomes, second.outcomes))


def test_distinct_solutions_best_first():
    found = pynag.multistart(models.camel, 200, bounds=models.CAMEL_BOUNDS)
    assert [solution.fun for solution in found.solutions] == pytest.approx(np.repeat(models.CAMEL_MINIMA, 2), abs=1e-6)
    assert sorted(k for starts in found.found_by for k in starts) == list(range(200))
    assert "6 distinct solutions from 200 starts" in repr(found)
    highest = camels(lambda x: -models.camel(x), maximize=True).solutions[0]
    assert highest.fun == pytest.approx(-models.CAMEL_MINIMA[0])


def test_seed_decides_the_starts():
    assert_same(camels(seed=3), camels(seed=3))
    assert not np.array_equal(camels(seed=3).starts, camels(seed=4).starts)


def test_given_starts_with_constraints():
    arguments = models.hs71()
    found = pynag.multistart(starts=[arguments.pop("x0"), [1, 4, 4, 2]], **arguments)
    assert found.found_by == [[0, 1]]
    assert found.solutions[0].x == pytest.approx(models.HS71_X, abs=1e-5)


def fragile(x, fatal=False):
    if x[0] > 1.9:
        os._exit(1) if fatal else 1 / 0
    return models.camel(x)


STARTS = [[0.1, -0.6], [-0.1, 0.6], [1.95, 0], [-1.7, 0.8]]


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_pools_agree_and_one_failure_loses_nothing(pool):
    with pool(2) as executor:
        assert_same(camels(executor=executor), camels())
        found = pynag.multistart(fragile, STARTS, bounds=[(-1.9, 2), (-1, 1)], executor=executor, major_step_limit=0.1)
    assert isinstance(found.outcomes[2], ZeroDivisionError)
    assert sorted(found.found_by) == [[0], [1], [3]]


def test_dead_worker_leaves_the_finished_starts():
    with ProcessPoolExecutor(1) as executor:
        found = pynag.multistart(fragile, STARTS, args=True, executor=executor, major_step_limit=0.1)
    assert isinstance(found.outcomes[2], BrokenExecutor)
    assert sorted(found.found_by) == [[0], [1]]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_dask_cluster():
    from distributed import Client, LocalCluster

    # Without a dashboard the scheduler still has an HTTP server, which must not take a fixed port.
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        assert_same(camels(lambda x: models.camel(x), executor=client.get_executor()), camels())
        found = pynag.multistart(fragile, STARTS, executor=client.get_executor(), major_step_limit=0.1)
    assert isinstance(found.outcomes[2], ZeroDivisionError)
    assert len(found.solutions) == 3


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": [(0, 1), (0, None)]}, "variable 1 lacks"),
        ({}, "Sobol starts need finite bounds"),
        ({"starts": 0}, "at least 1"),
        ({"starts": [1.0, 2.0]}, "one start in each row"),
        ({"starts": STARTS, "maxitr": 5}, "did you mean 'maxiter'"),
        ({"starts": STARTS, "checkpoint": "run.npz"}, "one solve, not many"),
        ({"starts": STARTS, "bounds": [(1, 0)] * 2}, "the lower limit exceeds the upper"),
    ],
)
def test_bad_multistart_is_named(keywords, message):
    with pytest.raises(pynag.InputError, match=message):
        pynag.multistart(models.camel, **keywords)
