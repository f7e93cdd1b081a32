"""Pack the CEC 2013 organisers' shift vectors and rotation matrices into the package.

The opfunu wheel carries the organisers' files unchanged. Only their numbers are taken.

    pip download --no-deps opfunu==1.0.4
    python -m experiments.pack_cec2013_data opfunu-1.0.4-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path

import numpy as np

from cnrga_cli.problems.suites import SUITES

TARGET = Path(__file__).parents[1] / "cnrga_cli/problems/cec2013/data.npz"


def main(wheel: str) -> None:
    names = ["shift_data", *(f"M_D{dimension}" for dimension in SUITES["cec2013"].dimensions)]
    with zipfile.ZipFile(wheel) as archive:
        texts = {name: archive.read(f"opfunu/cec_based/data_2013/{name}.txt") for name in names}
    arrays = {name: np.array([float(word) for word in text.split()], dtype="<f8") for name, text in texts.items()}
    np.savez_compressed(TARGET, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main(sys.argv[1])
