"""Genotypes as they pass to and from files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agents.arrays import Array

MISSING = -1


@dataclass(frozen=True)
class Genotypes:
    """``alleles`` is by (animal, locus, copy), and holds positions in ``allele_names``, or -1 if missing."""

    animals: pd.DataFrame  # a name and a population each
    loci: list[str]
    allele_names: Sequence[Sequence[str]] | None
    alleles: Array

    def counts(self, population: str | None = None) -> Array:
        """Copies of each allele by (locus, allele)."""
        alleles = self.alleles if population is None else self.alleles[self.animals["population"] == population]
        width = max([int(self.alleles.max(initial=0)) + 1, *map(len, self.allele_names or ())]) + 1
        return np.array([np.bincount(locus.ravel() + 1, minlength=width)[1:] for locus in alleles.swapaxes(0, 1)])

    @property
    def expected_heterozygosity(self) -> float:
        """The mean over the loci that have any call."""
        counts = self.counts()
        counts = counts[counts.any(axis=1)]
        return _mean(1 - ((counts / counts.sum(axis=1, keepdims=True)) ** 2).sum(axis=1))

    @property
    def observed_heterozygosity(self) -> float:
        """The mean over the loci that have any call of two alleles."""
        called = (self.alleles != MISSING).all(axis=2)
        mixed, calls = (called & (self.alleles[..., 0] != self.alleles[..., 1])).sum(axis=0), called.sum(axis=0)
        return _mean(mixed[calls > 0] / calls[calls > 0])

    def renumbered(self, locus: int) -> tuple[Array, Array]:
        """The alleles present at a locus, and its genotypes as positions among those."""
        present, positions = np.unique(self.alleles[:, locus], return_inverse=True)
        return present, positions.reshape(-1, 2)


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan
