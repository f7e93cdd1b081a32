"""Run under cnrga 1.4.0, in this folder, it wrote the pickle here. Never run it again."""

import pickle
from pathlib import Path

from cnrga_cli import CNrBO

lab = CNrBO({"a": (0, 1), "b": (0, 1)}, constraints={"gain": {"min": 80}}, rules=["a < b"], noisy=True, maximize=True)
lab.tell([{"a": 0.2, "b": 0.4}] * 4, [3.0, 3.2, 2.9, 3.1], [[83.0], [84.0], [82.5], [83.5]])
lab.tell([{"a": 0.5, "b": 0.9}] * 2, [5.0, 5.1], [[70.0], [71.0]])
Path("lab.pickle").write_bytes(pickle.dumps(lab))
