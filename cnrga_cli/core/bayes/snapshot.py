"""The state of a search as bytes, without the history that it rests on.

Such bytes lie in a results folder, which may come from anyone. So reading them can build nothing but arrays and the
parts of a strategy.
"""

import io
import pickle
from typing import Any

from cnrga_cli.core.bayes.history import History

#: By module, the names that a snapshot may hold.
_ALLOWED = {
    "collections": {"deque"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "cnrga_cli.design.evaluation": {"Evaluation", "Origin", "State"},
    f"{__package__}.coordinate_search": {"CoordinateSearch"},
    f"{__package__}.corrections": {"Corrections"},
    f"{__package__}.edge_search": {"EdgeSearch"},
    f"{__package__}.edges": {"Edges"},
    f"{__package__}.fit_search": {"FitSearch", "Step"},
    f"{__package__}.fit_strategy": {"FitStrategy"},
    f"{__package__}.fitting": {"Fitter"},
    f"{__package__}.front_strategy": {"FrontStrategy"},
    f"{__package__}.global_search": {"GlobalSearch"},
    f"{__package__}.hyperparameters": {"Hyperparameters"},
    f"{__package__}.kinks": {"Kinks"},
    f"{__package__}.local_search": {"LocalSearch"},
    f"{__package__}.local_surrogate": {"LocalSurrogate"},
    f"{__package__}.noisy_strategy": {"NoisyStrategy"},
    f"{__package__}.piece": {"Sites"},
    f"{__package__}.plateaus": {"PlateauSearch"},
    f"{__package__}.residual_model": {"ResidualFitter"},
    f"{__package__}.restarts": {"Restarts"},
    f"{__package__}.retries": {"Attempts", "Retries"},
    f"{__package__}.roughness": {"Roughness"},
    f"{__package__}.smoothing": {"Smoother"},
    f"{__package__}.step": {"Forecast", "Step"},
    f"{__package__}.strategy": {"TrustRegionStrategy"},
    f"{__package__}.surrogate": {"Surrogate"},
    f"{__package__}.transforms": {"identity", "of_objective", "of_one_of_several", "of_excess"},
    f"{__package__}.trust_region": {"TrustRegion"},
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
    """The state refers to this history from then on. Raises pickle.UnpicklingError, or any error if it is damaged."""

    class Reader(pickle.Unpickler):
        def persistent_load(self, _: Any) -> History:
            return history

        def find_class(self, module: str, name: str) -> Any:
            if name not in _ALLOWED.get(module, ()):
                raise pickle.UnpicklingError(f"{module}.{name} is no part of a search")
            return super().find_class(module, name)

    return Reader(io.BytesIO(data)).load()
