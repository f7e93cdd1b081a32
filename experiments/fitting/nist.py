"""NIST's 27 reference problems of nonlinear regression, each as a simulator to calibrate within a box.

The .dat files of the Statistical Reference Datasets are not shipped. NIST_FOLDER names a folder that has them.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cnrga_cli.arrays import Floats

FOLDER_VARIABLE = "NIST_FOLDER"
#: A parameter's range spans this factor.
RANGE_FACTOR = 4
#: The excesses over the certified sum of squares that count as targets, as shares of it.
TARGETS = np.logspace(1, -5, 31)
#: For the targets, that sum is taken as at least this share of the data's own.
LEAST_SHARE = 1e-10

#: From the parameters and the predictors to the response.
Formula = Callable[[Floats, Floats], Floats]


def _saturation(b: Floats, x: Floats) -> Floats:
    return b[0] * (1 - np.exp(-b[1] * x))


def _ultrasound(b: Floats, x: Floats) -> Floats:
    return np.exp(-b[0] * x) / (b[1] + b[2] * x)


def _two_peaks(b: Floats, x: Floats) -> Floats:
    first = b[2] * np.exp(-(((x - b[3]) / b[4]) ** 2))
    second = b[5] * np.exp(-(((x - b[6]) / b[7]) ** 2))
    return b[0] * np.exp(-b[1] * x) + first + second


def _three_decays(b: Floats, x: Floats) -> Floats:
    return b[0] * np.exp(-b[1] * x) + b[2] * np.exp(-b[3] * x) + b[4] * np.exp(-b[5] * x)


def _rational(b: Floats, x: Floats) -> Floats:
    """Both polynomials have the same degree, and the lower one starts with 1."""
    terms = (len(b) + 1) // 2
    powers = np.vander(x, terms, increasing=True)
    return powers @ b[:terms] / (1 + powers[:, 1:] @ b[terms:])


def _three_cycles(b: Floats, x: Floats) -> Floats:
    total = np.full(len(x), b[0])
    for period, of_cosine, of_sine in np.append(12, b[1:]).reshape(3, 3):
        angle = 2 * np.pi * x / period
        total += of_cosine * np.cos(angle) + of_sine * np.sin(angle)
    return total


FORMULAS: dict[str, Formula] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _saturation,
    "Chwirut1": _ultrasound,
    "Chwirut2": _ultrasound,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _three_cycles,
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1": _two_peaks,
    "Gauss2": _two_peaks,
    "Gauss3": _two_peaks,
    "Hahn1": _rational,
    "Kirby2": _rational,
    "Lanczos1": _three_decays,
    "Lanczos2": _three_decays,
    "Lanczos3": _three_decays,
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * np.exp(-b[3] * x) + b[2] * np.exp(-b[4] * x),
    "Misra1a": _saturation,
    "Misra1b": lambda b, x: b[0] * (1 - 1 / (1 + b[1] * x / 2) ** 2),
    "Misra1c": lambda b, x: b[0] * (1 - 1 / np.sqrt(1 + 2 * b[1] * x)),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x: b[0] - b[1] * x[0] * np.exp(-b[2] * x[1]),
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] * (1 + np.exp(b[1] - b[2] * x)) ** (-1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
    "Thurber": _rational,
}


@dataclass(frozen=True)
class Regression:
    formula: Formula
    predictors: Floats
    measured: Floats
    #: These three are certified.
    parameters: Floats
    standard_errors: Floats
    least_squares: float

    @property
    def budget(self) -> int:
        return 10 * (len(self.parameters) + 1)

    def simulate(self, parameters: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.formula(parameters, self.predictors)

    def box(self, seed: int) -> Floats:
        """Shape (D, 2). The seed decides where in each range the certified value lies, on a logarithmic scale."""
        below = np.random.default_rng(seed).uniform(0.1, 0.9, len(self.parameters))
        ends = self.parameters / RANGE_FACTOR**below, self.parameters * RANGE_FACTOR ** (1 - below)
        return np.sort(np.column_stack(ends), axis=1)

    def certified_errors(self, parameters: Floats) -> Floats:
        """In the order of these parameters. A fit of two peaks is the same if they change places."""
        is_swapped = self.formula is _two_peaks and parameters[3] > parameters[6]
        return self.standard_errors[[0, 1, 5, 6, 7, 2, 3, 4]] if is_swapped else self.standard_errors

    def score(self, squares: float) -> float:
        size = max(self.least_squares, LEAST_SHARE * len(self.measured) * float(self.measured.var()))
        return float(np.mean(squares - self.least_squares <= size * TARGETS))


@cache
def regression(name: str) -> Regression:
    if not (path := Path(os.environ.get(FOLDER_VARIABLE, ""), f"{name}.dat")).is_file():
        raise SystemExit(
            f"{path} is missing. Set {FOLDER_VARIABLE} to a folder with NIST's nonlinear regression files."
        )
    head, data = re.split(r"(?m)^Data: +y .*", path.read_text())
    certified = np.array(re.findall(r"(?m)^ *b\d+ *=.* (\S+) +(\S+) *$", head), float)
    (least_squares,) = re.findall(r"Residual Sum of Squares: +(\S+)", head)
    response, *predictors = np.loadtxt(data.splitlines()).T
    # Nelson's model is one of the response's logarithm.
    measured = np.log(response) if name == "Nelson" else response
    return Regression(
        FORMULAS[name], np.squeeze(predictors), measured, certified[:, 0], certified[:, 1], float(least_squares)
    )
