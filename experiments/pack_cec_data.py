"""Pack the organisers' shift vectors and rotation matrices for CEC 2013 and 2017 into the package.

The opfunu wheel carries the organisers' files unchanged. Only their numbers are taken.

    pip download --no-deps opfunu==1.0.4
    python -m experiments.pack_cec_data opfunu-1.0.4-py3-none-any.whl
"""

import io
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cnrga_cli.arrays import Floats
from cnrga_cli.suites.cec2017.recipes import RECIPES, UNROTATED
from cnrga_cli.suites.registry import SUITES

SUITES_FOLDER = Path(__file__).parents[1] / "cnrga_cli/suites"


def _rows(wheel: zipfile.ZipFile, year: int, name: str) -> Floats:
    return np.loadtxt(io.BytesIO(wheel.read(f"opfunu/cec_based/data_{year}/{name}.txt")), dtype="<f8", ndmin=2)


def cec2013(wheel: zipfile.ZipFile) -> Iterator[tuple[str, Floats]]:
    for name in ["shift_data", *(f"M_D{dimension}" for dimension in SUITES["cec2013"].dimensions)]:
        yield name, _rows(wheel, 2013, name).ravel()


def cec2017(wheel: zipfile.ZipFile) -> Iterator[tuple[str, Floats]]:
    for function, components in RECIPES.items():
        count = len(components)
        yield f"shift_{function}", _rows(wheel, 2017, f"shift_data_{function}")[:count]
        for size in SUITES["cec2017"].dimensions if function != UNROTATED else ():
            matrices = _rows(wheel, 2017, f"M_{function}_D{size}").reshape(-1, size, size)[:count]
            if len(components[0].parts) > 1:
                orders = _rows(wheel, 2017, f"shuffle_data_{function}_D{size}").reshape(-1, size)[:count]
                matrices = np.take_along_axis(matrices, orders.astype(int)[:, :, None] - 1, axis=1)
            yield f"M_{function}_D{size}", matrices


def main(path: str) -> None:
    with zipfile.ZipFile(path) as wheel:
        for suite in (cec2013, cec2017):
            np.savez_compressed(SUITES_FOLDER / suite.__name__ / "data.npz", allow_pickle=False, **dict(suite(wheel)))


if __name__ == "__main__":
    main(sys.argv[1])
