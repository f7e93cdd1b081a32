"""The state of a search as bytes, without the history that it rests on.

Such bytes lie in a results folder, which may come from anyone. So reading them can build nothing but arrays and the
parts of a strategy.
"""

import io
import pickle
from typing import Any

from cnrga_cli.cnrbo.history import History

#: By module, the names that a snapshot may hold.
_ALLOWED = {
    "collections": {"deque"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "cnrga_cli.cnrbo.models.edges": {"Edges"},
    "cnrga_cli.cnrbo.models.kinks": {"Kinks"},
    "cnrga_cli.cnrbo.models.local_surrogate": {"LocalSurrogate"},
    "cnrga_cli.cnrbo.models.smoothing": {"Smoother"},
    "cnrga_cli.cnrbo.models.surrogate": {"Surrogate"},
    "cnrga_cli.cnrbo.models.taylor_model": {"Sites"},
    "cnrga_cli.cnrbo.retries": {"Attempts", "Retries"},
    "cnrga_cli.cnrbo.strategies.exact.coordinate_search": {"CoordinateSearch"},
    "cnrga_cli.cnrbo.strategies.exact.corrections": {"Corrections"},
    "cnrga_cli.cnrbo.strategies.exact.edge_search": {"EdgeSearch"},
    "cnrga_cli.cnrbo.strategies.exact.global_search": {"GlobalSearch"},
    "cnrga_cli.cnrbo.strategies.exact.local_search": {"LocalSearch"},
    "cnrga_cli.cnrbo.strategies.exact.plateaus": {"PlateauSearch"},
    "cnrga_cli.cnrbo.strategies.exact.restarts": {"Restarts"},
    "cnrga_cli.cnrbo.strategies.exact.roughness": {"Roughness"},
    "cnrga_cli.cnrbo.strategies.exact.step": {"Forecast", "LocalStep"},
    "cnrga_cli.cnrbo.strategies.exact.strategy": {"TrustRegionStrategy"},
    "cnrga_cli.cnrbo.strategies.exact.trust_region": {"TrustRegion"},
    "cnrga_cli.cnrbo.strategies.fit.gauss_newton": {"FitSearch", "GaussNewtonStep"},
    "cnrga_cli.cnrbo.strategies.fit.strategy": {"FitStrategy"},
    "cnrga_cli.cnrbo.strategies.front": {"FrontStrategy"},
    "cnrga_cli.cnrbo.strategies.noisy": {"NoisyStrategy"},
    "cnrga_cli.cnrbo.strategies.noisy_front": {"NoisyFrontStrategy"},
    "cnrga_cli.gp.fitting": {"Fitter"},
    "cnrga_cli.gp.hyperparameters": {"Hyperparameters"},
    "cnrga_cli.gp.transforms": {"identity", "of_objective", "of_one_of_several", "of_excess"},
    "cnrga_cli.problem.evaluation": {"Evaluation", "Origin", "State"},
}
_PROTOCOL = 4


def dumps(state: Any, history: History) -> bytes:
    class Writer(pickle.Pickler):
        def persistent_id(self, thing: Any) -> str | None:
            return "history" if thing is history else None

    out = io.BytesIO()
    Writer(out, _PROTOCOL).dump(state)
    return out.getvalue()


def loads(data: bytes, history: History) -> Any:
    """Read a search's state, and attach it to this history.

    Raises pickle.UnpicklingError, or any error if it is damaged.
    """

    class Reader(pickle.Unpickler):
        def persistent_load(self, _: Any) -> History:
            return history

        def find_class(self, module: str, name: str) -> Any:
            if name not in _ALLOWED.get(module, ()):
                raise pickle.UnpicklingError(f"{module}.{name} is no part of a search")
            return super().find_class(module, name)

    return Reader(io.BytesIO(data)).load()
