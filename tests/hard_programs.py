"""QPs of the kinds that are hard in Maros and Mészáros's set, built at any size."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.special import comb

from optbench.families.readers.program import Program


def program(Q, c, A, row_low, row_high, low=-np.inf, high=np.inf, constant=0.0):
    m, n = A.shape
    rows = [np.broadcast_to(side, m).astype(float) for side in (row_low, row_high)]
    bounds = [np.broadcast_to(side, n).astype(float) for side in (low, high)]
    return Program(
        Q=sparse.csr_array(Q),
        c=np.asarray(c, float),
        constant=float(constant),
        A=sparse.csr_array(A),
        row_low=rows[0],
        row_high=rows[1],
        low=bounds[0],
        high=bounds[1],
    )


def differences(n, order):
    weights = [(-1.0) ** (order - i) * comb(order, i) for i in range(order + 1)]
    return sparse.diags_array(weights, offsets=range(order + 1), shape=(n - order, n))


def convex_fit(n, shape, order=2):
    """LISWET: the nearest sequence to noisy data whose differences of an order are not negative."""
    data = shape(np.linspace(0, 1, n + order)) + 0.1 * np.sin(np.arange(1, n + order + 1))
    rows = differences(n + order, order)
    return program(sparse.eye_array(n + order), -data, rows, 0, np.inf, constant=data @ data / 2)


def pinned_convex_fit(n):
    """YAO: the same for a sine, with the ends held."""
    data = np.sin(np.arange(1, n + 3) / (n + 1))
    low, high = np.full(n + 2, -np.inf), np.full(n + 2, np.inf)
    low[0], low[-2:], high[-2:] = 0.08, 0, 0
    rows = differences(n + 2, 2)
    return program(sparse.eye_array(n + 2), -data, rows, 0, np.inf, low, high, data @ data / 2)


def boundary_control(side, cost=0.01):
    """CONT: Poisson's equation on a grid, steered from its edge, with bounds on everything."""
    h, inside = 1 / side, np.pad(np.ones((side - 1, side - 1), bool), 1).ravel()
    second, middle = -differences(side + 1, 2), sparse.eye_array(side - 1, side + 1, k=1)
    laplacian = sparse.kron(second, middle) + sparse.kron(middle, second)
    t = np.linspace(0, 1, side + 1)
    target = 3 + 5 * np.outer(t * (t - 1), t * (t - 1)).ravel()
    Q = sparse.diags_array(np.where(inside, h * h, cost * h))
    source, high = 20 * h * h, np.where(inside, 3.5, 10)
    return program(Q, -h * h * target * inside, laplacian, source, source, 0, high)


def grid_flow(side, dimensions, low=-np.inf):
    """AUG2D and AUG3D: a flow on a grid, in which the edges at the border cost nothing."""
    step, unit = differences(side + 1, 1), sparse.eye_array(side)
    blocks = []
    for axis in range(dimensions):
        block = sparse.eye_array(1)
        for other in range(dimensions):
            block = sparse.kron(block, step if other == axis else unit)
        blocks.append(block)
    A = sparse.hstack(blocks, format="csr")
    A.eliminate_zeros()
    inner = (abs(A).sum(axis=0) == 2).astype(float)
    return program(sparse.diags_array(inner), -inner, A, 1, 1, low, constant=inner.sum() / 2)


def scattered(n, m):
    """CVXQP: each term and each row couples three far-apart variables, so factors fill in."""

    def triples(count, factors, weights):
        i = np.arange(1, count + 1)
        columns = np.concatenate([(factor * i - 1) % n for factor in factors])
        entries = np.repeat(weights, count), (np.tile(i - 1, 3), columns)
        return sparse.csr_array(entries, shape=(count, n))

    terms = triples(n, (1, 2, 3), [1.0, 1.0, 1.0])
    Q = terms.T @ sparse.diags_array(np.arange(1.0, n + 1)) @ terms
    return program(Q, np.zeros(n), triples(m, (1, 4, 5), [1.0, 2.0, 3.0]), 6, 6, 0.1, 10)


def dense_rows(n, m=18):
    """BOYD1: a few dense equalities of very different sizes."""
    rng = np.random.default_rng(0)
    A = rng.random((m, n)) * (rng.random((m, n)) < 0.33) * np.logspace(0, 8, m)[:, None]
    b, Q = A @ rng.random(n), sparse.diags_array(10 ** rng.uniform(0, 3, n))
    return program(Q, -1e3 * rng.random(n), A, b, b, 0)


def cycle(n):
    """POWELL20: inequalities around a cycle, whose normals add up to zero."""
    k = np.arange(1, n)
    A = sparse.vstack([differences(n, 1), sparse.csr_array(([1.0, -1.0], ([0, 0], [0, n - 1])))])
    sides = np.append(-0.5 + (-1.0) ** k * k, n - 0.5)
    return program(sparse.eye_array(n), np.zeros(n), A, sides, np.inf)


def two_moments(n, weighted=True):
    """HUES-MOD and HUESTIS: two dense rows with tiny entries and large sides."""
    r = np.linspace(0, 1, n + 1)
    A, b = np.array([np.diff(r**3) / 3, np.diff(r**5) / 5]), np.array([1835.2, 909.8])
    return program(sparse.eye_array(n) * (2 / n if weighted else 2), np.zeros(n), A, b, b, 0)


def docking(steps):
    """UBH1: bring a point to rest with the least bounded thrust; the states cost nothing."""
    h, change = 1000 / steps, differences(steps + 1, 1)
    mean = abs(change) * h / 2
    A = sparse.block_diag([sparse.block_array([[change, -mean, None], [None, change, -mean]])] * 3)
    weights, high = np.zeros((2, 3, 3, steps + 1))
    weights[:, 2], high[:, :2], high[:, 2] = 2 * mean.sum(axis=0), np.inf, 1
    low = -high
    low[:, :2, 0] = high[:, :2, 0] = [[1000, -10], [1000, 10], [1000, -10]]
    low[:, :2, -1] = high[:, :2, -1] = 0
    Q = sparse.diags_array(weights.ravel())
    return program(Q, np.zeros(A.shape[1]), A, 0, 0, low.ravel(), high.ravel())


def degenerate(n, seed, decades=2.0):
    """Like Netlib's LPs with a small quadratic term: badly scaled, with dependent rows and weakly
    active bounds. It is built around a KKT point, and comes with its minimum."""
    rng, m = np.random.default_rng(seed), n // 2
    near = (np.repeat(np.arange(m) * 2, 5) + rng.integers(-40, 40, 5 * m)) % n
    A = sparse.csr_array(
        (
            rng.integers(1, 9, 5 * m) * rng.choice([-1.0, 1.0], 5 * m),
            (np.repeat(np.arange(m), 5), near),
        ),
        shape=(m, n),
    )
    A = sparse.vstack([A, A[: m // 10] + A[1 : m // 10 + 1]])
    m = A.shape[0]
    x = rng.integers(1, 100, n) * (rng.random(n) < 0.4)
    equal, slack = rng.random(m) < 0.6, rng.random(m) < 0.5
    y = np.where(equal, rng.normal(size=m), -rng.random(m) * ~slack * (rng.random(m) < 0.7))
    root = sparse.random_array((n // 10, n), density=3 / n, rng=rng)
    Q = root.T @ root
    c = A.T @ y + rng.random(n) * (x == 0) * (rng.random(n) < 0.7) - Q @ x
    rows, columns = (sparse.diags_array(10 ** rng.uniform(-decades, decades, k)) for k in (m, n))
    low, high = np.where(equal, rows @ (A @ x), -np.inf), rows @ (A @ x + slack * ~equal)
    scaled = program(columns @ Q @ columns, columns @ c, rows @ A @ columns, low, high, 0)
    return scaled, x @ (Q @ x) / 2 + c @ x


def kernel_machine(samples):
    """EXDATA: a support vector machine, in which half of the variables share a dense block."""
    rng = np.random.default_rng(0)
    points, signs = rng.normal(size=(samples, 3)), rng.choice([-1.0, 1.0], samples)
    kernel = np.exp(-cdist(points, points, "sqeuclidean")) * np.outer(signs, signs)
    unit, zeros = sparse.eye_array(samples), np.zeros(samples)
    Q = sparse.block_diag([sparse.csr_array(kernel), 0 * unit])
    A = sparse.block_array([[signs[None], None], [unit, -unit]])
    return program(Q, np.append(zeros - 1, zeros + 0.1), A, np.append(0, zeros - np.inf), 0, 0, 10)
