"""Large sparse models of our own, in any size. A name is FAMILY:SIZE, and the size is about the number of variables."""

import math

import casadi as ca
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from problems import Problem


class _Builder:
    def __init__(self) -> None:
        self.columns: list[tuple] = []
        self.rows: list[tuple] = []

    def variables(self, count: int, start: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> ca.SX:
        x = ca.SX.sym("x", count)
        self.columns.append((x, *(np.full(count, v, dtype=float) for v in (start, lower, upper))))
        return x

    def state(self, count: int, first: float, last: float | None = None, **limits: float) -> ca.SX:
        """A trajectory that is fixed at its first point and perhaps its last, and starts as the line between them."""
        x = self.variables(count, np.linspace(first, first if last is None else last, count), **limits)
        _, start, lower, upper = self.columns[-1]
        fixed = [0] if last is None else [0, -1]
        lower[fixed] = upper[fixed] = start[fixed]
        return x

    def require(self, rows: ca.SX, lower: ArrayLike = 0.0, upper: ArrayLike = 0.0) -> None:
        self.rows.append((rows, *(np.full(rows.numel(), v, dtype=float) for v in (lower, upper))))

    def minimise(self, name: str, objective: ca.SX) -> Problem:
        x, *of_columns = zip(*self.columns, strict=True)
        c, *of_rows = zip(*self.rows, strict=True)
        model = ca.Function("model", [ca.vertcat(*x)], [objective, ca.densify(ca.vertcat(*c))])
        return Problem(name, model, *map(np.concatenate, of_columns + of_rows))


def _grid(side: int, rng: np.random.Generator) -> tuple[list[int], list[int], ca.DM]:
    """The tails, heads and incidence matrix of a connected network: a square grid less half of its cross links."""
    node = np.arange(side * side).reshape(side, side)
    kept = rng.random((side - 1, side)) < 0.5
    kept[:, 0] = True
    tails = np.r_[node[:, :-1].ravel(), node[:-1][kept]]
    heads = np.r_[node[:, 1:].ravel(), node[1:][kept]]
    arcs = np.arange(tails.size)
    signs = np.repeat([1.0, -1.0], tails.size)
    return tails.tolist(), heads.tolist(), ca.DM(sp.csc_matrix((signs, (np.r_[tails, heads], np.r_[arcs, arcs]))))


def _at_sources(side: int, rng: np.random.Generator) -> ca.DM:
    """The matrix that puts sources at every tenth node or so."""
    nodes = np.sort(rng.choice(side * side, side * side // 10, replace=False))
    return ca.DM(sp.csc_matrix(sp.eye(side * side, format="csc")[:, nodes]))


def control(size: int) -> Problem:
    """Van der Pol's oscillator brought to rest, with limits on the force and the speed, by the trapezoidal rule."""
    b, points = _Builder(), size // 3
    h = 10 / (points - 1)
    position, speed = b.state(points, 1.0), b.state(points, 0.0, lower=-0.25)
    force = b.variables(points, 0.0, -0.3, 1.0)
    for state, rate in ((position, speed), (speed, (1 - position**2) * speed - position + force)):
        b.require(state[1:] - state[:-1] - h / 2 * (rate[1:] + rate[:-1]))
    cost = position**2 + speed**2 + force**2
    return b.minimise(f"CONTROL:{size}", h / 2 * ca.sum1(cost[1:] + cost[:-1]))


def pipes(size: int) -> Problem:
    """The cheapest supply of a gas network, where the squared pressure falls as the square of the flow."""
    b, rng, side = _Builder(), np.random.default_rng(size), math.isqrt(int(size / 2.6))
    tails, heads, incidence = _grid(side, rng)
    sources = _at_sources(side, rng)
    pressure = b.variables(side * side, 5.0, 4.0, 6.0)
    flow = b.variables(len(tails), 0.0, -8.0, 8.0)
    supply = b.variables(sources.size2(), 0.0, 0.0, 25.0)
    demand = rng.uniform(0.2, 1.0, side * side)
    b.require(sources @ supply - incidence @ flow, demand, demand)
    friction = ca.DM(rng.uniform(0.05, 0.2, len(tails)))
    b.require(pressure[tails] ** 2 - pressure[heads] ** 2 - friction * flow * ca.sqrt(flow**2 + 0.01))
    price = ca.DM(rng.uniform(1, 3, supply.numel()))
    return b.minimise(f"PIPES:{size}", ca.dot(supply, price + 0.01 * supply + 0.02 * (sources.T @ pressure)))


def power(size: int) -> Problem:
    """Optimal flow of alternating current in polar form, with limits on voltages, generators and lines."""
    b, rng, side = _Builder(), np.random.default_rng(size), math.isqrt(int(size / 2.2))
    tails, heads, incidence = _grid(side, rng)
    sources = _at_sources(side, rng)
    voltage, angle = b.variables(side * side, 1.0, 0.94, 1.06), b.state(side * side, 0.0)
    real, reactive = b.variables(sources.size2(), 0.5, 0.0, 2.5), b.variables(sources.size2(), 0.0, -1.0, 1.0)
    susceptance = ca.DM(rng.uniform(10, 30, len(tails)))
    conductance = susceptance * ca.DM(rng.uniform(0.1, 0.3, len(tails)))
    real_balance, reactive_balance = sources @ real, sources @ reactive
    for here, there, ends in ((tails, heads, ca.fmax(incidence, 0)), (heads, tails, ca.fmax(-incidence, 0))):
        product, lead = voltage[here] * voltage[there], angle[here] - angle[there]
        along, across = voltage[here] ** 2 - product * ca.cos(lead), product * ca.sin(lead)
        p, q = conductance * along + susceptance * across, susceptance * along - conductance * across
        real_balance, reactive_balance = real_balance - ends @ p, reactive_balance - ends @ q
        b.require(p**2 + q**2, -np.inf, 0.8**2)
    load = rng.uniform(0.02, 0.15, side * side)
    b.require(real_balance, load, load)
    b.require(reactive_balance, 0.3 * load, 0.3 * load)
    return b.minimise(f"POWER:{size}", ca.dot(real, ca.DM(rng.uniform(10, 40, real.numel())) + 3 * real))


def vehicle(size: int) -> Problem:
    """A quick and smooth drive round three obstacles within the grip of the tyres, by Hermite-Simpson collocation."""
    b, points = _Builder(), size // 6
    duration = b.variables(1, 10.0, 1.0, 50.0)
    east, north = b.state(points, 0.0, 10.0), b.state(points, 0.0, 5.0)
    heading, speed = b.state(points, 0.0, 0.0), b.state(points, 1.0, 1.0, lower=0.2, upper=2.5)
    thrust, curvature = b.variables(points, 0.0, -1.0, 1.0), b.variables(points, 0.0, -1.5, 1.5)
    states, controls = ca.horzcat(east, north, heading, speed), ca.horzcat(thrust, curvature)
    h = duration / (points - 1)

    def rates(s: ca.SX, u: ca.SX) -> ca.SX:
        v = s[:, 3]
        return ca.horzcat(v * ca.cos(s[:, 2]), v * ca.sin(s[:, 2]), v * u[:, 1], u[:, 0] - 0.05 * v**2)

    ends = rates(states, controls)
    before, after = ends[:-1, :], ends[1:, :]
    middle = (states[:-1, :] + states[1:, :]) / 2 + h / 8 * (before - after)
    slope = rates(middle, (controls[:-1, :] + controls[1:, :]) / 2)
    b.require(ca.vec(states[1:, :] - states[:-1, :] - h / 6 * (before + 4 * slope + after)))
    for x, y, radius in ((2.5, 1.8, 1.0), (5.5, 2.0, 1.2), (8.0, 4.5, 0.9)):
        b.require((east - x) ** 2 + (north - y) ** 2, radius**2, np.inf)
    b.require(thrust**2 + (curvature * speed**2) ** 2, -np.inf, 1.5**2)
    return b.minimise(f"VEHICLE:{size}", duration + 0.1 * h * ca.sumsqr(controls))


FAMILIES = {"CONTROL": control, "PIPES": pipes, "POWER": power, "VEHICLE": vehicle}


def load(name: str) -> Problem:
    family, size = name.split(":")
    return FAMILIES[family](int(size))
