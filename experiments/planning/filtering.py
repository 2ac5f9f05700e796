"""Following many candidate herds through a history at once, with the twin's matrices and a Kalman filter.

Between counts the herd's classes are taken to be jointly normal, with the variance that chance and
the weather add. That gives each candidate's likelihood with no simulation.
"""

from typing import NamedTuple, cast

import numpy as np
from scipy.special import expit, log_ndtr

from abm.tables import Tables
from abm.twin.life_cycle import LifeCycle
from agents.arrays import Array
from experiments.planning.history import History
from experiments.planning.species import FECUNDITY_CV, MEMBERS, MORTALITY_CV, Species

# The unknowns, each normal beforehand on its own scale: name, mean, standard deviation. All are assumptions.
PRIOR = (
    ("logit of the share counted", 0.8, 1.0),
    ("log productivity", 0.0, 0.25),
    ("log mortality", 0.0, 0.4),
    ("log of males' extra mortality", 0.0, 0.3),
    ("log of how well males are seen", 0.0, 0.15),
    ("log of how well calves are seen", 0.0, 0.1),
    ("log of a count's CV", np.log(0.12), 0.5),
)
MEAN, SPREAD = (np.array([row[n] for row in PRIOR], dtype=float) for n in (1, 2))
CLASS_CV = 0.06  # of each class's count, beside the error that a year's classes share
_FIRST_CV = 0.6  # of each class before the first count is taken in


class Candidates:
    """``unknowns`` is by (candidate, entry of PRIOR). Herds are by (candidate, flat class)."""

    def __init__(self, species: Species, unknowns: Array) -> None:
        self.unknowns, self.seen = unknowns, expit(unknowns[:, 0])
        self.productivity, common, male, *relative, self.count_cv = np.exp(unknowns[:, 1:].T)
        self.mortality = np.column_stack([common, common * male])
        self.visible = self.seen[:, None] * (np.column_stack([np.ones_like(common), *relative]) @ MEMBERS)
        scenario = species.scenario()
        tables = Tables(scenario, len(unknowns))
        tables.scale(self.productivity, self.mortality)
        rates = tables.rates(np.zeros(len(unknowns)))
        self.survival = rates.survival.reshape(len(unknowns), -1)
        # With nothing shot and no deaths, the twin's year is the part that comes before the cull.
        cycle = LifeCycle.of(
            scenario, rates._replace(survival=np.ones_like(rates.survival)), np.zeros_like(rates.survival)
        )
        self.births, self._recruits = cycle.births, cycle.recruits
        self.summer = cycle.transitions + cycle.recruits[:, :, None] * cycle.births[:, None, :]

    def before_the_cull(self, herd: Array) -> Array:
        return _times(self.summer, herd)

    def stable(self) -> Array:
        """Shares by class in an unhunted herd."""
        herd = np.ones_like(self.survival)
        for _ in range(12):
            herd = self.survival * self.before_the_cull(herd) + 1e-9
        return cast(Array, herd / herd.sum(axis=1, keepdims=True))

    def birth_variance(self, herd: Array) -> Array:
        """Of the calves by sex: from litters, the weather, and each calf's sex."""
        born, part = (self.births * herd).sum(axis=1), self.births % 1
        litters = (part * (1 - part) * herd).sum(axis=1) + (FECUNDITY_CV * born) ** 2
        return cast(
            Array, (litters - born)[:, None, None] * _outer(self._recruits) + _diagonal(born[:, None] * self._recruits)
        )


class Filtered(NamedTuple):
    """By candidate. ``path`` has the mean and variance of the total at each count, given the counts so far."""

    log_likelihood: Array
    herd: Array
    covariance: Array
    path: Array


def follow(candidates: Candidates, history: History) -> Filtered:
    herd, covariance = _first_guess(candidates, history)
    score, path = np.zeros(len(herd)), []
    for counts, culls in zip(history.counts, [*history.culls, None], strict=True):
        if counts:
            herd, covariance, fit = _count(candidates, herd, covariance, counts)
            score += fit
        path.append([herd.sum(axis=1), covariance.sum(axis=(1, 2))])
        if culls is None:
            break
        covariance = _sandwich(candidates.summer, covariance) + candidates.birth_variance(herd)
        herd = candidates.before_the_cull(herd)
        for covers, shot, doubt in (cull for cull in culls if cull[1] > 0):
            herd, covariance, fit = _cull(herd, covariance, covers @ MEMBERS, shot, doubt)
            score += fit
        survival = candidates.survival
        deaths = herd * (1 - survival)
        covariance = covariance * _outer(survival) + _diagonal(deaths * survival + 0.01) + _outer(MORTALITY_CV * deaths)
        herd = herd * survival
    return Filtered(
        np.nan_to_num(score, nan=-1e300, neginf=-1e300), herd, covariance, np.array(path).transpose(2, 0, 1)
    )


def _first_guess(candidates: Candidates, history: History) -> tuple[Array, Array]:
    """Wide around the first count, in proportion to the herd, so that it favours no size."""
    shares, counts = candidates.stable(), history.counts[0]
    expected = [(shares * candidates.visible) @ (covers @ MEMBERS) for covers, *_ in counts]
    herd = shares * sum(n for _, n, _ in counts) / np.sum(expected, axis=0)[:, None]
    for (covers, n, _), share in zip(counts, expected, strict=True):
        herd = np.where(covers @ MEMBERS > 0, shares * (n + 1) / share[:, None], herd)
    by_class = sum(_outer(herd * members) for members in MEMBERS) * (_FIRST_CV if len(counts) > 1 else 0.3) ** 2
    return herd, by_class + _outer(_FIRST_CV * herd) + _diagonal((0.2 * herd) ** 2 + herd)


def _count(
    candidates: Candidates, herd: Array, covariance: Array, counts: list[tuple[Array, float, float]]
) -> tuple[Array, Array, Array]:
    covers, seen, classified = (np.array(column) for column in zip(*counts, strict=True))
    sight = (covers @ MEMBERS) * candidates.visible[:, None]
    expected, cross = _times(sight, herd), covariance @ sight.transpose(0, 2, 1)
    own = (CLASS_CV * expected) ** 2 + expected * (1 / classified - candidates.seen[:, None]) + 1
    spread = sight @ cross + _outer(candidates.count_cv[:, None] * expected) + _diagonal(own)
    inverse, surprise = np.linalg.inv(spread), seen - expected
    weighed = _times(inverse, surprise)
    fit = -0.5 * ((surprise * weighed).sum(axis=1) + np.linalg.slogdet(spread)[1])
    covariance = covariance - cross @ inverse @ cross.transpose(0, 2, 1)
    return np.maximum(herd + _times(cross, weighed), 0.01), (covariance + covariance.transpose(0, 2, 1)) / 2, fit


def _cull(herd: Array, covariance: Array, members: Array, shot: float, doubt: float) -> tuple[Array, Array, Array]:
    """At least that many must have been there, which is evidence too. They come from all ages alike."""
    cross = covariance @ members
    sd = np.sqrt(np.maximum(cross @ members, 0.25) + doubt**2)
    margin = np.maximum((herd @ members - shot) / sd, -1e3)
    fit = log_ndtr(margin)
    lift = np.exp(-0.5 * margin**2 - fit) / np.sqrt(2 * np.pi)
    herd = np.maximum(herd + cross * (lift / sd)[:, None], 0.01)
    covariance = covariance - _outer(cross) * (np.clip(lift * (lift + margin), 0, 0.99) / sd**2)[:, None, None]
    present = herd @ members
    shares, rate = herd * members / present[:, None], np.minimum(shot / present, 0.999)[:, None]
    change = _diagonal(1 - rate * members) + (rate * shares)[:, :, None] * members
    which = (shot * (1 - rate))[:, :, None] * (_diagonal(shares) - _outer(shares))
    return herd * (1 - rate * members), _sandwich(change, covariance) + which + _outer(doubt * shares), fit


def _times(matrices: Array, vectors: Array) -> Array:
    return cast(Array, np.einsum("nij,nj->ni", matrices, vectors))


def _sandwich(matrices: Array, covariance: Array) -> Array:
    return cast(Array, matrices @ covariance @ np.ascontiguousarray(matrices.transpose(0, 2, 1)))


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None, :]


def _diagonal(vectors: Array) -> Array:
    return vectors[:, :, None] * np.eye(vectors.shape[1])
