"""Large sparse models of our own, in any size. A name is FAMILY:SIZE, and the size is about the number of variables."""

import math

import casadi as ca
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from problems import Problem


class Builder:
    def __init__(self) -> None:
        self.columns: list[tuple] = []
        self.rows: list[tuple] = [(ca.SX(0, 1), np.zeros(0), np.zeros(0))]

    def variables(self, count: int, start: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> ca.SX:
        x = ca.SX.sym("x", count)
        self.columns.append((x, *(np.full(count, v, dtype=float) for v in (start, lower, upper))))
        return x

    def state(
        self, count: int, first: float, last: float | None = None, start: ArrayLike | None = None, **limits: float
    ) -> ca.SX:
        """A trajectory that is fixed at its first point and perhaps its last. By default it starts straight."""
        line = np.linspace(first, first if last is None else last, count)
        x = self.variables(count, line if start is None else start, **limits)
        fixed = [0] if last is None else [0, -1]
        for values in self.columns[-1][1:]:
            values[fixed] = line[fixed]
        return x

    def require(self, rows: ca.SX, lower: ArrayLike = 0.0, upper: ArrayLike = 0.0) -> None:
        self.rows.append((rows, *(np.full(rows.numel(), v, dtype=float) for v in (lower, upper))))

    def trapezoid(self, state: ca.SX, rate: ca.SX, step: ca.SX | float) -> None:
        self.require(state[1:] - state[:-1] - step / 2 * (rate[1:] + rate[:-1]))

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
    b, points = Builder(), size // 3
    h = 10 / (points - 1)
    position, speed = b.state(points, 1.0), b.state(points, 0.0, lower=-0.25)
    force = b.variables(points, 0.0, -0.3, 1.0)
    for state, rate in ((position, speed), (speed, (1 - position**2) * speed - position + force)):
        b.trapezoid(state, rate, h)
    cost = position**2 + speed**2 + force**2
    return b.minimise(f"CONTROL:{size}", h / 2 * ca.sum1(cost[1:] + cost[:-1]))


def pipes(size: int) -> Problem:
    """The cheapest supply of a gas network, where the squared pressure falls as the square of the flow."""
    b, rng, side = Builder(), np.random.default_rng(size), math.isqrt(int(size / 2.6))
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
    b, rng, side = Builder(), np.random.default_rng(size), math.isqrt(int(size / 2.2))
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
    b, points = Builder(), size // 6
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


def growth(size: int) -> Problem:
    """Ramsey's economy: the discounted utility of consumption, with output a power of capital and capped investment."""
    b, periods = Builder(), size // 3
    t = np.arange(periods)
    capital = b.state(periods, 3.0, lower=1.0)
    consumption, investment = b.variables(periods, 0.95, 0.5), b.variables(periods, 0.05, 0.05)
    output = ca.DM(0.76 * 1.004**t) * capital**0.25
    b.require(output - consumption - investment, 0.0, np.inf)
    b.require(capital[1:] - 0.98 * capital[:-1] - investment[:-1], -np.inf, 0.0)
    b.require(investment - 0.16 * capital, -np.inf, 0.0)
    b.require(investment[-1] - 0.03 * capital[-1], 0.0, np.inf)
    return b.minimise(f"GROWTH:{size}", -ca.dot(ca.DM(0.98**t), ca.log(consumption)))


def hydro(size: int) -> Problem:
    """The most valuable schedule for a cascade of four reservoirs, whose power is flow times a head that varies."""
    b, rng, periods = Builder(), np.random.default_rng(size), size // 12
    t = np.arange(periods)
    price = ca.DM(30 + 12 * np.sin(2 * np.pi * t / 24) + rng.uniform(-3, 3, periods))
    from_above, value = 0, 0
    for k, capacity in enumerate((900.0, 400.0, 600.0, 250.0)):
        volume = b.state(periods + 1, 0.6 * capacity, 0.6 * capacity, lower=0.2 * capacity, upper=capacity)
        flow, spill = b.variables(periods, 0.0, 0.0, 30.0 + 15 * k), b.variables(periods, 0.0, 0.0)
        inflow = rng.uniform(8, 16, periods) / (1 + k / 2)
        b.require(volume[1:] - volume[:-1] + flow + spill - from_above, inflow, inflow)
        head = 20 + 25 * ca.sqrt((volume[1:] + volume[:-1]) / (2 * capacity)) - 0.04 * flow
        from_above, value = flow + spill, value + 0.009 * ca.dot(price, flow * head)
    return b.minimise(f"HYDRO:{size}", -value)


def chain(size: int) -> Problem:
    """A chain of rigid links, twice as long as its span, that hangs between two hooks."""
    b, links = Builder(), size // 2 - 1
    s = np.linspace(0, 1, links + 1)
    east, up = b.state(links + 1, 0.0, 1.0), b.state(links + 1, 0.0, 0.0, start=3 * s * (s - 1))
    b.require((east[1:] - east[:-1]) ** 2 + (up[1:] - up[:-1]) ** 2, (2 / links) ** 2, (2 / links) ** 2)
    return b.minimise(f"CHAIN:{size}", 2 / links * ca.sum1(up))


def spectrum(size: int) -> Problem:
    """A nonnegative deconvolution: a few lines of known total, seen through a blur that widens with the size."""
    b, rng, width = Builder(), np.random.default_rng(size), size**2 / 4e5
    lags = np.arange(-int(4 * width), int(4 * width) + 1)
    kernel = np.exp(-((lags / width) ** 2) / 2)
    blur = sp.diags(list(kernel / kernel.sum()), lags, shape=(size, size), format="csc")
    lines = np.where(rng.random(size) < 0.02, rng.uniform(1, 10, size), 0)
    x = b.variables(size, lines.mean(), 0.0)
    b.require(ca.sum1(x), -np.inf, 2 * lines.sum())
    misfit = ca.DM(sp.csc_matrix(blur)) @ x - (blur @ lines + rng.normal(0, 0.01, size))
    return b.minimise(f"SPECTRUM:{size}", ca.sumsqr(misfit) / 2 + 1e-5 * ca.sumsqr(x))


FAMILIES = {f.__name__.upper(): f for f in (control, pipes, power, vehicle, growth, hydro, chain, spectrum)}


def load(name: str) -> Problem:
    family, size = name.split(":")
    return FAMILIES[family](int(size))
