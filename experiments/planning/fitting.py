"""The herd, its rates and what the counts miss, as draws from their distribution given the history."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import stats
from scipy.special import ndtri, softmax

from agents.arrays import Array
from experiments.planning.filtering import MEAN, SPREAD, Candidates, follow
from experiments.planning.history import History
from experiments.planning.species import AGES, MEMBERS, Species

DRAWS = 1000
_TRIALS, _FINAL_TRIALS, _MOST_ROUNDS = 700, 3000, 25
_ENOUGH = 0.3  # the share of a round's trials that must count, for the search to have arrived


@dataclass(frozen=True)
class Fit:
    """Arrays start with the draw."""

    candidates: Candidates
    herds: Array  # today, by (sex, age)
    path: Array  # the total in each year, given the counts up to then
    effective_draws: float

    @property
    def totals(self) -> Array:
        return cast(Array, self.herds.sum(axis=(1, 2)))


def fit(species: Species, history: History, rng: np.random.Generator) -> Fit:
    """Importance sampling, from a proposal that each round moves towards the posterior."""
    centre, shape = np.zeros(len(MEAN)), np.eye(len(MEAN))
    arrived = False
    for number in range(_MOST_ROUNDS):
        is_last = arrived or number == _MOST_ROUNDS - 1
        proposal = stats.multivariate_t(centre, shape, df=7, seed=rng)
        scores = np.clip(proposal.rvs(_FINAL_TRIALS if is_last else _TRIALS), -7, 7)
        with np.errstate(all="ignore"):  # a hopeless candidate may overflow, and gets no weight
            found = follow(Candidates(species, MEAN + SPREAD * scores), history)
        logs = found.log_likelihood - 0.5 * (scores**2).sum(axis=1) - proposal.logpdf(scores)
        if is_last:
            break
        power = 1.0
        while _effective(softmax(power * logs)) < 0.12 * len(logs) and power > 1e-12:
            power /= 1.5
        weights = softmax(power * logs)
        centre, shape = weights @ scores, np.cov(scores.T, aweights=weights) + 1e-5 * np.eye(len(MEAN))
        arrived = power == 1 and (_effective(weights) > _ENOUGH * len(logs) or number >= 8)
    weights = softmax(logs)
    chosen = rng.choice(len(weights), DRAWS, p=weights)
    variances, axes = np.linalg.eigh(found.covariance[chosen])
    noise = np.einsum("nij,nj->ni", axes, np.sqrt(variances.clip(min=0)) * rng.standard_normal(variances.shape))
    herds = np.rint(found.herd[chosen] + noise).clip(min=0).reshape(DRAWS, 2, AGES)
    mean, variance = found.path[chosen].transpose(2, 0, 1)
    path = (mean + np.sqrt(variance.clip(min=0)) * rng.standard_normal((DRAWS, 1))).clip(min=0)
    return Fit(Candidates(species, MEAN + SPREAD * scores[chosen]), herds, path, _effective(weights))


def _effective(weights: Array) -> float:
    return float(1 / (weights**2).sum())


def cautions(species: Species, history: History, found: Fit) -> list[str]:
    """What the history cannot settle, or cannot explain."""
    notes, scores = [], (found.candidates.unknowns - MEAN) / SPREAD
    if (year := _first_impossible_year(species, history)) is not None:
        notes.append(
            f"DO NOT RELY ON THIS PLAN. The culls are impossible without immigration: even with the best breeding and "
            f"the poorest counts that are plausible, too few deer would have been there by {year}."
        )
    elif scores[:, 1].mean() > 2.5 or scores[:, 2:4].mean(axis=0).min() < -2.5 or scores[:, 0].mean() < -2.5:
        notes.append(
            "The records fit only with rates or counts far from the usual. Immigration is a likely cause, and "
            "the plan assumes none."
        )
    if scores[:, 2:4].mean(axis=0).max() > 2.5:
        notes.append("Far more deer vanish than usually die. They may be emigrating, or be shot and not recorded.")
    if scores[:, 6].mean() > 2:
        notes.append(
            "The counts swing more than births and deaths can explain. Deer may be moving across the boundary."
        )
    growth = (found.candidates.survival * found.candidates.before_the_cull(found.candidates.stable())).sum(axis=1)
    if scores[:, 0].std() > 0.6 or (scores[:, 0].std() > 0.3 and stats.spearmanr(scores[:, 0], growth)[0] > 0.6):
        notes.append(
            "The records cannot tell a large herd that breeds slowly and is undercounted from a small one that breeds "
            "fast. A clear change in the cull, with counts before and after, would."
        )
    if abs(np.corrcoef(scores[:, 1], scores[:, 2])[0, 1]) > 0.6:
        notes.append("The records cannot tell more births from fewer deaths. Counts of calves would help.")
    if found.effective_draws < 200:
        notes.append(f"The fit rests on about {found.effective_draws:.0f} distinct draws, so its intervals are rough.")
    return notes


def _first_impossible_year(species: Species, history: History) -> int | None:
    """Run the most generous herd there could be: each unknown at its 1 in 100, and a first count that came out low."""
    generous = Candidates(species, (MEAN + SPREAD * ndtri(0.99) * np.array([-1, 1, -1, 0, 0, 0, 0]))[None])
    counted = history.counts[0]
    shares = generous.stable()
    herd = (
        1.3
        * shares
        * sum(n for _, n, _ in counted)
        / sum((shares * generous.visible) @ (c @ MEMBERS) for c, *_ in counted)
    )
    for year, culls in enumerate(history.culls, start=history.first):
        herd = generous.before_the_cull(herd)
        for covers, shot, doubt in culls:
            members = covers @ MEMBERS
            if shot > (present := herd[0] @ members) and not doubt:
                return year
            herd = herd * (1 - members * min(1, shot / max(present, 1e-9)))
        herd = herd * generous.survival
    return None
