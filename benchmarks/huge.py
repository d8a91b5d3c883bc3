"""Discretised control and design problems of 7,000 to 30,000 variables, after COPS and Mittelmann's collections.

A name may carry the number of intervals or grid points, as in arm:200.
"""

import casadi as ca
import numpy as np
import scipy.sparse as sp
from families import Builder
from problems import Problem


def laplacian(side: int, dimensions: int) -> sp.csc_matrix:
    """Minus the Laplacian on the interior of a grid, times the square of its spacing."""
    line = total = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        total = sp.kronsum(total, line)
    return sp.csc_matrix(total)


def steering(n: int = 3200) -> Problem:
    """A particle of constant thrust reaches a height and a level speed in the least time."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    angle, time = b.variables(n + 1, 0, -np.pi / 2, np.pi / 2), b.variables(1, 1, 0)
    x, y = b.state(n + 1, 0), b.state(n + 1, 0, 5, start=5 * t)
    u, v = b.state(n + 1, 0, 45, start=45 * t), b.state(n + 1, 0, 0)
    for state, rate in ((x, u), (y, v), (u, 100 * ca.cos(angle)), (v, 100 * ca.sin(angle))):
        b.trapezoid(state, rate, time / n)
    return b.minimise("steering", time)


def arm(n: int = 800) -> Problem:
    """A sliding robot arm turns in the least time. The controls jump between their bounds."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    time, turn = b.variables(1, 1, 0), 2 * np.pi / 3
    reach = b.state(n + 1, 4.5, 4.5, lower=0, upper=5)
    azimuth = b.state(n + 1, 0, turn, start=turn * t**2, lower=-np.pi, upper=np.pi)
    tilt = b.state(n + 1, np.pi / 4, np.pi / 4, lower=0, upper=np.pi)
    moment = ((5 - reach) ** 3 + reach**3) / 3
    for state, start, inertia in (
        (reach, 0, 5),
        (azimuth, 2 * turn * t, moment * ca.sin(tilt) ** 2),
        (tilt, 0, moment),
    ):
        speed = b.state(n + 1, 0, 0, start=start)
        b.trapezoid(state, speed, time / n)
        b.trapezoid(speed, b.variables(n + 1, 0, -1, 1) / inertia, time / n)
    return b.minimise("arm", time)


def rocket(n: int = 3200) -> Problem:
    """Goddard's rocket climbs as high as its fuel allows. Its thrust is full, then singular, then off."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    step = b.variables(1, 1 / n, 0)
    height, speed = b.state(n + 1, 1, lower=1), b.state(n + 1, 0, start=t * (1 - t), lower=0)
    mass, thrust = b.state(n + 1, 1, 0.6, lower=0.6, upper=1), b.variables(n + 1, 1.75, 0, 3.5)
    drag = 310 * speed**2 * ca.exp(-500 * (height - 1))
    for state, rate in ((height, speed), (speed, (thrust - drag) / mass - 1 / height**2), (mass, -2 * thrust)):
        b.trapezoid(state, rate, step)
    return b.minimise("rocket", -height[-1])


def beam(n: int = 10000) -> Problem:
    """A nonlinear beam between two walls."""
    b, wave = Builder(), 0.05 * np.cos(np.linspace(0, 1, n + 1))
    angle = b.state(n + 1, 0, 0, start=wave, lower=-1, upper=1)
    height = b.state(n + 1, 0, 0, start=wave, lower=-0.05, upper=0.05)
    bend = b.variables(n + 1, 0)
    b.trapezoid(height, ca.sin(angle), 1 / n)
    b.trapezoid(angle, bend, 1 / n)
    return b.minimise("beam", ca.sum1(bend**2 + 350 * ca.cos(angle)) / n)


def elliptic(n: int = 120, dimensions: int = 2) -> Problem:
    """Distributed control of a semilinear elliptic equation, with bounds on the state and the control."""
    b, h = Builder(), 1 / (n + 1)
    grid = np.meshgrid(*[h * np.arange(1, n + 1)] * dimensions)
    target = 1 + 4 / dimensions * sum(s * (s - 1) for s in grid).ravel()
    y, u = b.variables(target.size, 0, upper=0.185), b.variables(target.size, 3, 1.5, 4.5)
    b.require(ca.DM(laplacian(n, dimensions)) @ y + h**2 * (y**3 - y - u))
    return b.minimise("elliptic", h**dimensions / 2 * (ca.sumsqr(y - target) + 1e-3 * ca.sumsqr(u)))


def cube(n: int = 20) -> Problem:
    return elliptic(n, 3)


def surface(n: int = 150) -> Problem:
    """The least surface over a square obstacle."""
    b, h = Builder(), 1 / (n - 1)
    s, t = np.meshgrid(np.linspace(0, 1, n), np.linspace(0, 1, n))
    start, edge = 1 - (2 * s - 1) ** 2, (np.minimum(s, t) == 0) | (np.maximum(s, t) == 1)
    floor = np.where(edge, start, 1.0 * (np.maximum(abs(s - 0.5), abs(t - 0.5)) <= 0.25))
    v = b.variables(n * n, np.maximum(start, floor).ravel(), floor.ravel(), np.where(edge, start, np.inf).ravel())
    v = ca.reshape(v, n, n)
    down, across = (v[1:, :] - v[:-1, :]) / h, (v[:, 1:] - v[:, :-1]) / h
    halves = (down[:, :-1], across[:-1, :]), (down[:, 1:], across[1:, :])
    return b.minimise("surface", h**2 / 2 * sum(ca.sum1(ca.vec(ca.sqrt(1 + p**2 + q**2))) for p, q in halves))


MODELS = {f.__name__: f for f in (steering, arm, rocket, beam, elliptic, cube, surface)}


def load(name: str) -> Problem:
    model, *size = name.split(":")
    return MODELS[model](*map(int, size))
