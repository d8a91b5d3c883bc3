"""The sparse LU on seeded random matrices, judged with dense linear algebra."""

import numpy as np
import pytest

THRESHOLD = 5
PIVOTING = pytest.mark.parametrize("rook", [False, True], ids=["partial", "rook"])
DENSE_FINISH = pytest.mark.parametrize("density", [0.05, 0.6, 1.0])


@pytest.fixture(scope="module")
def run(build_driver):
    driver = build_driver("fortran/lu_runner.f90", flags=["-ffpe-trap=invalid,zero,overflow"], internal=True)
    return lambda commands: [
        np.array(line.split(), float) for line in driver(input="".join(commands)).stdout.splitlines()
    ]


def command(head, values):
    return f"{head}\n{' '.join(map(repr, np.ravel(values, 'F').tolist()))}\n"


def factor(a, rook=False, density=0.6, threshold=THRESHOLD):
    return command(f"factor {rook} {threshold} {density} {a.shape[0]} {a.shape[1]}", a)


def factors(a, line):
    """Pivot rows, pivot columns, L and U."""
    rank = int(line[0])
    rows, columns, lower, upper = np.split(line[1:], np.cumsum([rank, rank, rank * a.shape[0]]))
    return rows.astype(int) - 1, columns.astype(int) - 1, lower.reshape(rank, len(a)).T, upper.reshape(rank, a.shape[1])


def sparse(rng, rows, columns, per_column):
    return rng.uniform(-2, 2, (rows, columns)) * (rng.random((rows, columns)) < per_column / rows)


def regular(rng, order):
    a = sparse(rng, order, order, rng.uniform(0, 5)) + np.diag(rng.choice([-1, 1], order) * rng.uniform(1, 2, order))
    return a[rng.permutation(order)]


def backward_error(a, b, line):
    solutions = zip([a, a.T, a, a.T], line.reshape(4, -1), strict=True)
    return max(abs(m @ x - b).max() / (abs(m).sum(axis=1).max() * abs(x).max()) for m, x in solutions)


@PIVOTING
@DENSE_FINISH
def test_factors_multiply_back_and_respect_the_threshold(run, rook, density):
    rng = np.random.default_rng(1)
    matrices = [regular(rng, order) for order in rng.integers(1, 70, 20)]
    for a, line in zip(matrices, run(factor(a, rook, density) for a in matrices), strict=True):
        rows, columns, lower, upper = factors(a, line)
        assert len(rows) == len(a)
        np.testing.assert_allclose(lower @ upper, a, atol=1e-11)
        assert not np.triu(lower[rows], 1).any()
        assert not np.tril(upper[:, columns], -1).any()
        assert abs(lower).max() <= THRESHOLD * (1 + 1e-12)


@DENSE_FINISH
def test_rank_and_independent_columns_of_rectangular_and_singular_matrices(run, density):
    rng = np.random.default_rng(2)
    shapes = rng.integers(1, 40, (40, 3))
    matrices = [np.rint(sparse(rng, m, inner, 3)) @ np.rint(sparse(rng, inner, n, 2)) for m, n, inner in shapes]
    for a, line in zip(matrices, run(factor(a, True, density, 2.5) for a in matrices), strict=True):
        rows, columns, lower, upper = factors(a, line)
        assert len(rows) == np.linalg.matrix_rank(a)
        assert not len(rows) or np.linalg.matrix_rank(a[np.ix_(rows, columns)]) == len(rows)
        np.testing.assert_allclose(lower @ upper, a, atol=1e-10)


def test_rook_pivoting_finds_a_singularity_that_the_diagonal_hides(run):
    a = 1e-3 * np.eye(8) + np.eye(8, k=1)  # triangular, with a least singular value of 1e-24
    rows, _, _, _ = factors(a, run([factor(a, rook=True, threshold=2.5)])[0])
    assert len(rows) == np.linalg.matrix_rank(a) == 7


def test_a_permuted_triangle_and_an_arrow_have_no_fill(run):
    rng = np.random.default_rng(3)
    triangle = np.tril(sparse(rng, 60, 60, 6), -1) + 2 * np.eye(60)
    arrow = 4 * np.eye(60)
    arrow[0, 1:] = arrow[1:, 0] = 0.1
    matrices = [a[rng.permutation(60)][:, rng.permutation(60)] for a in (triangle, arrow)]
    for a, line in zip(matrices, run(factor(a, density=1.0) for a in matrices), strict=True):
        _, _, lower, upper = factors(a, line)
        assert np.count_nonzero(lower) + np.count_nonzero(upper) - 60 == np.count_nonzero(a)


@PIVOTING
def test_solves_are_backward_stable_on_ill_conditioned_matrices(run, rook):
    rng = np.random.default_rng(4)
    for order in rng.integers(2, 60, 10):
        a = regular(rng, order)
        a[:, 0] = a[:, 1] + 1e-7 * a[:, 0]
        b = np.eye(order)[rng.integers(order)]
        assert np.linalg.cond(a) > 1e6
        assert backward_error(a, b, run([factor(a, rook), command("solve", b)])[1]) < 1e-13


@pytest.mark.parametrize("order", [1, 7, 90])
def test_a_long_run_of_updates_stays_accurate(run, order):
    rng = np.random.default_rng(order)
    a = regular(rng, order)
    commands, systems = [factor(a)], []
    for _ in range(400):
        column = sparse(rng, order, 1, 3)[:, 0] + np.eye(order)[rng.integers(order)]
        weights = abs(np.linalg.solve(a, column))
        j = rng.choice(np.flatnonzero(weights >= 0.05 * weights.max()))
        a = np.where(np.arange(order) == j, column[:, None], a)
        b = np.eye(order)[rng.integers(order)] + sparse(rng, order, 1, rng.choice([0, order]))[:, 0]
        commands += [command(f"replace {j + 1}", column), command("solve", b)]
        systems.append((a, b))
    lines = run(commands)
    assert np.mean(lines[1::2]) > 0.98
    assert max(backward_error(*system, line) for system, line in zip(systems, lines[2::2], strict=True)) < 1e-11


def test_an_update_that_makes_the_matrix_singular_is_refused(run):
    a = regular(np.random.default_rng(5), 12)
    assert run([factor(a), command("replace 1", a[:, 1] + a[:, 2])])[1] == 0
