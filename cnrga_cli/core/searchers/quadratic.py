"""A quadratic model of the latest points, on which CMA-ES practises between true generations.

The better the model has predicted the order of new points, the more generations are run on it. That rule is from
Loshchilov, Schoenauer and Sebag's saACM-ES (2012), and the weighted quadratic from Hansen's lq-CMA-ES (2019).
"""

import math

import numpy as np

from cnrga_cli.arrays import Floats, Integers
from cnrga_cli.compiled.jit import routine, typed_once
from cnrga_cli.compiled.linalg import cholesky, multiply, solve_left, solve_right
from cnrga_cli.compiled.stream import Stream
from cnrga_cli.core.searchers.cma import CMA, HUGE, MOST_CORRELATED, cell_centres

#: With more variables than this, fitting their products would take too long.
MOST_COUPLED = 20
#: The model saves evaluations and costs time, so it serves only this many evaluations for each variable.
_ALLOWANCE = 300
#: A fit needs the first number of points for each coefficient, and uses at most the second.
_FEWEST_POINTS, _MOST_POINTS = 1.3, 2
#: A perfect model gets this many generations, and one that orders this share of pairs wrongly gets none.
_MOST_PRACTICE, _USELESS = 15, 0.4
#: The best point's weight in the fit; the worst has 1.
_BEST_WEIGHT = 20.0


class ModelledCMA(CMA):
    def __init__(self, stream: Stream, cells: Floats, mean: Floats, sigma: float, size: int) -> None:
        super().__init__(stream, cells, mean, sigma, size, mirrored=True)
        n = len(mean)
        self._allowance = _ALLOWANCE * n if n <= MOST_CORRELATED else 0
        #: The numbers of coefficients of a linear model, one with squares, and one with products too.
        self._forms = [n + 1, 2 * n + 1, *([(n + 1) * (n + 2) // 2] if 1 < n <= MOST_COUPLED else [])]
        self._points, self._keys = np.empty((0, n)), np.empty(0)
        self._model: tuple[Floats, Floats, Floats] | None = None
        self._error = 0.3
        #: The values depend on the cells alone, so the model sees only their centres.
        self._cells = cells

    def tell(self, points: Floats, keys: Floats) -> None:
        super().tell(points, keys)
        if self._allowance <= 0 or self.converged:
            return
        self._allowance -= len(keys)
        # A run that lasts this long has a hard matrix to learn, which independent samples do sooner.
        self._mirrored = self._allowance > 0
        if self._model:
            self._error += 0.3 * (_discord(self._predict(points), keys) - self._error)
        known = abs(keys) < HUGE
        memory = _MOST_POINTS * self._forms[-1] + self.size
        self._points = np.vstack([self._points, cell_centres(points[known], self._cells)])[-memory:]
        self._keys = np.concatenate([self._keys, keys[known]])[-memory:]
        self._fit()
        for _ in range(int(_MOST_PRACTICE * (1 - self._error / _USELESS)) if self._model else 0):
            if not self.converged:
                self.learn(self._predict(self.ask()))

    def _fit(self) -> None:
        self._model = None
        if not (terms := max((p for p in self._forms if len(self._keys) >= _FEWEST_POINTS * p + 1), default=0)):
            return
        mean, factor, sigma = self.frame
        # In the strategy's own coordinates the fit is well conditioned. Squares alone must follow the axes.
        count = _MOST_POINTS * terms + self.size
        points, keys = self._points[-count:], self._keys[-count:]
        model = mean.copy(), sigma * factor, np.empty(terms)
        work = np.empty((len(keys), terms + 1)), np.empty((terms + 1, terms + 1)), np.zeros((terms, terms))
        if _fit(model, points, keys, keys.argsort(kind="stable"), (*work, np.empty((terms, terms)))):
            self._model = model

    def _predict(self, points: Floats) -> Floats:
        assert self._model
        values = np.empty(len(points))
        _predict(*self._model, cell_centres(points, self._cells), np.empty(len(self._model[2])), values)
        return values


@routine
def _fill_terms(centre: Floats, factor: Floats, x: Floats, terms: Floats) -> None:
    n = len(x)
    for d in range(n):
        terms[d] = x[d] - centre[d]
    if len(terms) > 2 * n + 1:
        solve_left(factor, terms[:n])
    terms[n], place = 1.0, n + 1
    for gap in range(n):
        for d in range(n - gap if place < len(terms) else 0):
            terms[place] = terms[d] * terms[d + gap]
            place += 1


@typed_once
def _fit(model: tuple[Floats, ...], points: Floats, keys: Floats, order: Integers, work: tuple[Floats, ...]) -> bool:
    """Fit by the normal equations, with more weight on better points. Return False if they decide nothing."""
    (centre, factor, coefficients), (rows, products, upper, normal) = model, work
    terms, lowest, span = len(coefficients), keys[order[0]], keys[order[-1]] - keys[order[0]]
    if not 0.0 < span < math.inf:
        return False
    for rank in range(len(order)):
        row, weight = rows[rank], _BEST_WEIGHT - (_BEST_WEIGHT - 1.0) * rank / len(order)
        _fill_terms(centre, factor, points[order[rank]], row[:terms])
        row[terms] = (keys[order[rank]] - lowest) / span
        for term in range(terms + 1):
            row[term] *= weight
    multiply(rows.T, rows, products, 0.0)
    for i in range(terms):
        for j in range(terms):
            normal[i, j] = products[i, j]
        normal[i, i] *= 1.0 + 1e-13
        coefficients[i] = products[terms, i]
    if not cholesky(normal, upper):
        return False
    solve_left(upper, coefficients)
    solve_right(upper, coefficients)
    return True


@typed_once
def _predict(centre: Floats, factor: Floats, coefficients: Floats, points: Floats, terms: Floats, out: Floats) -> None:
    for row in range(len(points)):
        _fill_terms(centre, factor, points[row], terms)
        total = 0.0
        for term in range(len(terms)):
            total += coefficients[term] * terms[term]
        out[row] = total


@typed_once
def _discord(predicted: Floats, keys: Floats) -> float:
    """Return the share of pairs that the model puts in the wrong order. A tie counts half."""
    wrong = 0.0
    for i in range(len(keys)):
        for j in range(i):
            wrong += 0.5 if keys[i] == keys[j] else 1.0 * ((predicted[i] < predicted[j]) != (keys[i] < keys[j]))
    return 2.0 * wrong / (len(keys) * (len(keys) - 1))
