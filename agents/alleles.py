"""Counting alleles in the living herd."""

import numpy as np

from agents.arrays import Array, ByPlace
from agents.compiled import kernel, rule
from agents.genome import Genome
from agents.herd import Herd, Rows

_NIBBLES = np.uint64(0x1111111111111111)
_BYTES = np.uint64(0x0F0F0F0F0F0F0F0F)


@kernel
def _slots_by_place(rows: Rows, cursor: Array, slots: Array) -> None:
    for i in range(len(rows)):
        deer = rows[i]
        slots[cursor[deer.place]] = deer.slot
        cursor[deer.place] += 1


@rule
def _empty_nibbles(nibbles: Array, octets: Array) -> None:
    for bit in range(4):
        lane, low, high = nibbles[bit], octets[bit], octets[bit + 4]
        for w in range(len(lane)):
            low[w] += lane[w] & _BYTES
            high[w] += (lane[w] >> np.uint64(4)) & _BYTES
            lane[w] = 0


@rule
def _empty_octets(octets: Array, counts: Array) -> None:
    for locus in range(len(counts)):
        lane = octets[locus & 7, locus >> 6]
        counts[locus, 1] += (lane >> np.uint64(locus & 56)) & np.uint64(255)
    for bit in range(8):
        for w in range(octets.shape[1]):
            octets[bit, w] = 0


@kernel
def _count_two_alleles(
    genes: Array, slots: Array, ends: Array, nibbles: Array, octets: Array, counts: Array
) -> None:
    """Add 16 loci at a time, in 4-bit counters that empty into 8-bit ones before they overflow."""
    n0, n1, n2, n3 = nibbles[0], nibbles[1], nibbles[2], nibbles[3]
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    start = 0
    for place in range(len(ends)):
        for k in range(start, ends[place]):
            maternal, paternal = genes[slots[k], 0], genes[slots[k], 1]
            for w in range(len(maternal)):
                a, b = maternal[w], paternal[w]
                n0[w] += (a & _NIBBLES) + (b & _NIBBLES)
                n1[w] += (a >> one & _NIBBLES) + (b >> one & _NIBBLES)
                n2[w] += (a >> two & _NIBBLES) + (b >> two & _NIBBLES)
                n3[w] += (a >> three & _NIBBLES) + (b >> three & _NIBBLES)
            added, last = k + 1 - start, k + 1 == ends[place]
            if added % 7 == 0 or last:
                _empty_nibbles(nibbles, octets)
            if added % 126 == 0 or last:
                _empty_octets(octets, counts[place])
        for locus in range(counts.shape[1]):
            counts[place, locus, 0] = 2 * (ends[place] - start) - counts[place, locus, 1]
        start = ends[place]


@kernel
def _count_many_alleles(rows: Rows, genes: Array, words: int, counts: Array) -> None:
    for i in range(len(rows)):
        deer = rows[i]
        for copy in range(2):
            gamete = genes[deer.slot, copy]
            for locus in range(counts.shape[1]):
                allele, shift = np.uint64(0), np.uint64(locus & 63)
                for plane in range(len(gamete) // words):
                    allele |= (gamete[plane * words + (locus >> 6)] >> shift & np.uint64(1)) << np.uint64(plane)
                counts[deer.place, locus, allele] += 1


@kernel
def _sum_squares(counts: Array, sums: Array) -> None:
    for place in range(len(counts)):
        row, total = counts[place], 0.0
        for start in range(0, len(row), 1024):  # whole numbers add fast; a short run cannot overflow
            part = np.int64(0)
            for k in range(start, min(start + 1024, len(row))):
                part += np.int64(row[np.uint64(k)]) ** 2
            total += part
        sums[place] = total


def count_alleles(herd: Herd, genome: Genome, totals: ByPlace) -> Array:
    """Copies of each allele by (place, locus, allele), in a swept herd with these totals."""
    counts = np.zeros((herd.places, genome.loci, genome.alleles), dtype=np.int32)
    if genome.planes > 1:
        _count_many_alleles(herd.rows, genome.genes, genome.words, counts)
        return counts
    cursor, slots = np.cumsum(totals) - totals, np.empty(herd.size, dtype=np.uint32)
    _slots_by_place(herd.rows, cursor, slots)
    lanes = np.zeros((12, genome.words), dtype=np.uint64)
    _count_two_alleles(genome.genes, slots, cursor, lanes[:4], lanes[4:], counts)
    return counts


def expected_heterozygosity(counts: Array) -> ByPlace:
    """One minus the summed squares of the allele frequencies, averaged over loci. NaN where no deer lives."""
    squares, copies = np.empty(len(counts)), counts[:, 0].sum(axis=1, dtype=float)
    _sum_squares(counts.reshape(len(counts), -1), squares)
    expected: ByPlace = 1 - squares / np.where(copies > 0, copies * copies * counts.shape[1], np.nan)
    return expected
