"""How many of a class meet a fate: the expected number, or a random one."""

from typing import cast

import numpy as np

from agents.arrays import Array


class Expected:
    """Fractions of deer, with nothing rounded."""

    def some(self, counts: Array, chance: Array | float) -> Array:
        return counts * chance

    def litters(self, mothers: Array, mean: Array, poisson: bool) -> Array:
        return mothers * mean

    def share_out(self, counts: Array, pool_of: Array, prizes: Array) -> Array:
        """How many of each entry win, when each pool has so many prizes for all its entries."""
        entrants = np.bincount(pool_of.ravel(), counts.ravel(), len(prizes))
        return counts * np.minimum(prizes / np.where(entrants > 1e-200, entrants, 1), 1)[pool_of]


class Sampled:
    """Whole deer, drawn by class. Numbers of prizes are rounded, halves to even."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def some(self, counts: Array, chance: Array | float) -> Array:
        return self._rng.binomial(counts.astype(np.int64), chance).astype(float)

    def litters(self, mothers: Array, mean: Array, poisson: bool) -> Array:
        if poisson:
            return self._rng.poisson(mothers * mean).astype(float)
        return cast(Array, mothers * np.floor(mean) + self.some(mothers, mean % 1))

    def share_out(self, counts: Array, pool_of: Array, prizes: Array) -> Array:
        """A multivariate hypergeometric draw in each pool, one entry of every pool at a time."""
        flat, pools = counts.ravel().astype(np.int64), pool_of.ravel()
        entrants = np.bincount(pools, flat, len(prizes)).astype(np.int64)
        left = np.minimum(np.rint(prizes), entrants).astype(np.int64)
        won = flat * (left == entrants)[pools]
        contested = np.flatnonzero(((left > 0) & (left < entrants))[pools] & (flat > 0))
        contested = contested[np.argsort(pools[contested], kind="stable")]
        turn = np.arange(len(contested)) - np.searchsorted(pools[contested], pools[contested])
        for number in range(turn.max(initial=-1) + 1):
            entries = contested[turn == number]
            pool = pools[entries]
            entrants[pool] -= flat[entries]
            won[entries] = self._rng.hypergeometric(flat[entries], entrants[pool], left[pool])
            left[pool] -= won[entries]
        return cast(Array, won.reshape(counts.shape).astype(float))
