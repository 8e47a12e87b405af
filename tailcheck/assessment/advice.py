"""Which model a book should use.

The best of several scores is mostly luck, and following it does worse than staying put. So the
incumbent is kept until there is evidence against it. benchmarks/recommendations.py replays this.
"""

from collections.abc import Mapping
from typing import NamedTuple

from tailcheck.backtests.comparison import FEWEST_DAYS, Scores, diebold_mariano
from tailcheck.records import REPORTED, Array
from tailcheck.records.lights import FAILING

AUTO = "auto"
# The Diebold-Mariano t of a one-sided test at 1%.
SIGNIFICANT = 2.33


class Advice(NamedTuple):
    """The model to use, and why."""

    model: str
    reason: str


def recommend(
    lights: Mapping[str, str | None], scores: Scores, challenger: str | None = None
) -> Advice:
    """The advice for one book, from each model's verdict and daily scores.

    The incumbent gives way to a rival that scores significantly better, though never from a pass
    to a failure. If it fails, it also gives way to any that passes and scores better.
    """
    daily = _daily_scores(scores)
    means = {model: values.mean() for model, values in daily.items()}
    # Those that pass come first, and the best score first among them.
    ranked = sorted(lights, key=lambda m: (lights[m] != "green", means.get(m, 0), m))
    own = [model for model in ranked if model != challenger]
    incumbent = next((model for model in (REPORTED, AUTO) if model in own), own[0])
    fails = lights[incumbent] in FAILING
    name = _name(incumbent)

    better = [model for model in ranked if means and means[model] < means[incumbent]]
    held_back = []
    for rival in better:
        t = diebold_mariano(daily[incumbent] - daily[rival])[0]
        if t > SIGNIFICANT and (fails or lights[rival] not in FAILING):
            lead = f"scores significantly better than {name} (Diebold-Mariano t {t:.2f})"
            return Advice(rival, f"{_verdict(rival, lights)}, and {rival} {lead}")
        if fails and lights[rival] == "green":
            return Advice(
                rival, f"{rival} passes the verdict and scores better than {name}, which fails"
            )
        if t > SIGNIFICANT:
            held_back.append(rival)

    verdict = _verdict(incumbent, lights)
    if len(lights) == 1:
        return Advice(incumbent, f"{verdict}, and it has no rival")
    passing = ranked[0] if fails and lights[ranked[0]] == "green" else None
    if not means:
        rivals = "the scores cannot be compared"
        if passing:
            rivals += f", though {passing} passes"
    elif held_back:
        rivals = f"{held_back[0]}, which scores significantly better, fails"
    elif passing:
        rivals = f"{passing}, which passes, scores no better"
    elif better:
        rivals = "no rival scores significantly better"
    else:
        rivals = "no rival scores better"
    return Advice(incumbent, f"{verdict}, and {rivals}")


def _daily_scores(scores: Scores) -> dict[str, Array]:
    """By model, the score that `comparisons` ranks by; none if there are too few days to test."""
    for name in ("joint", "quantile"):
        if name in scores.by_name and scores.days >= FEWEST_DAYS:
            return dict(zip(scores.models, scores.by_name[name], strict=True))
    return {}


def _name(model: str) -> str:
    return "the desk's own model" if model == REPORTED else model


def _verdict(model: str, lights: Mapping[str, str | None]) -> str:
    if lights[model] == "green":
        return f"{_name(model)} passes the verdict"
    if lights[model] not in FAILING:
        return f"{_name(model)} has no verdict"
    if len(lights) > 1 and "green" not in lights.values():
        return "no model passes the verdict"
    return f"{_name(model)} fails the verdict"
