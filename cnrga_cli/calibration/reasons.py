"""Why a parameter of a fit has no standard error."""

from collections.abc import Mapping, Sequence
from enum import StrEnum

from cnrga_cli.phrases import listed

MOST_NAMED = 12


class Reason(StrEnum):
    """Why a parameter has no standard error, in the words of a table's cell."""

    FIXED = "fixed"
    DISCRETE = "discrete"
    BOUND = "at a bound"
    RULE = "tied by a rule"
    CONFOUNDED = "not told apart"
    UNDETERMINED = "not determined"
    LIMIT = "held by a constraint"
    NOT_CONVERGED = "not converged"
    UNSURE = "slopes unsure"
    NO_FREEDOM = "too few measurements"
    NOISY = "noisy"
    COARSE_CURVE = "curve too coarse"
    UNEVEN_NOISE = "uneven noise"
    OUTLIER = "outlier"
    MISFIT = "misses the data"
    BIASED_WEIGHTS = "weights biased"


_SENTENCES = {
    Reason.CONFOUNDED: "The data cannot tell {} apart, or only barely: a change in one is made up for by the rest.",
    Reason.UNDETERMINED: "The data do not determine {} within the range given.",
    Reason.BOUND: "The best fit has {} at a bound, where no standard error holds. A better fit may lie beyond.",
    Reason.RULE: "An active rule ties {}, and no standard error holds there.",
    Reason.LIMIT: "A constraint is active or violated, so no standard error holds for {}.",
    Reason.DISCRETE: "A choice or a coarse step has no standard error, so there is none for {}.",
    Reason.NOT_CONVERGED: "The fit has not converged, so there is no standard error for {}.",
    Reason.UNSURE: "The evaluations near the best fit do not show the slopes well enough for a standard error of {}.",
    Reason.NO_FREEDOM: "Without `sd`, there are too few measurements for a standard error of {}.",
    Reason.NOISY: "With `noisy` there is no standard error for {}.",
    Reason.COARSE_CURVE: (
        "Interpolating between the simulated points could move {} by over half a standard error, so none is given. "
        "Have the model give more points, or the measured ones."
    ),
    Reason.UNEVEN_NOISE: (
        "The residuals' spread grows with the measurement, so no standard error holds for {}. Weight the fit: with "
        "`sd: 5%` if that is about the noise, or with an `sd` for each output."
    ),
    Reason.OUTLIER: "An outlier pulls the fit, so no standard error holds for {}. Correct it, or empty its cell.",
    Reason.MISFIT: "The fit misses the data by more than `sd` allows, so no standard error holds for {}.",
    Reason.BIASED_WEIGHTS: (
        "A percentage gives low measurements more weight, and with this many that moves {} by over a standard error, "
        "so none is given. Give `sd` as a column, with that percentage of the fitted curve."
    ),
}


def as_sentences(reasons: Mapping[int, Reason], names: Sequence[str]) -> list[str]:
    """Explain the missing standard errors in sentences. The `reasons` are keyed by the variables' places."""
    sentences = []
    for reason, sentence in _SENTENCES.items():
        if named := [name for place, name in enumerate(names) if reasons.get(place) is reason]:
            sentences.append(sentence.format(listed(named, most=MOST_NAMED)))
    return sentences
