"""Counting alleles in the living herd."""

from typing import Any

import numpy as np

from agents.arrays import Array, ByPlace
from agents.compiled import kernel, rule
from agents.genome import Genome
from agents.herd import Rows
from agents.lanes import LANES, fill, load, popcount, store
from agents.rules.inheritance import send_for

_NIBBLES = np.uint64(0x1111111111111111)
_BYTES = np.uint64(0x0F0F0F0F0F0F0F0F)


@kernel
def _slots_by_place(rows: Rows, cursor: Array, slots: Array) -> None:
    for i in range(len(rows)):
        deer = rows[i]
        slots[cursor[deer.place]] = deer.slot
        cursor[deer.place] += 1


@rule
def _add_to_octets(octets: Array, bit: int, w: int, nibbles: Any) -> None:
    low, high = bit * octets.shape[1] + w, (bit + 4) * octets.shape[1] + w
    store(octets, low, load(octets, low) + (nibbles & _BYTES))
    store(octets, high, load(octets, high) + (nibbles >> np.uint64(4) & _BYTES))


@rule
def _add_pairs(genes: Array, slots: Array, odd: Array, octets: Array) -> None:
    """Add up to 15 deer. ``odd`` has a bit for each locus whose count is odd; pairs carry into 4-bit counters."""
    words, w = genes.shape[2], 0
    while w < words:
        spare = load(odd, w)
        n0 = n1 = n2 = n3 = fill(0)
        for k in range(len(slots)):
            at = 2 * words * np.int64(slots[k]) + w
            maternal, paternal = load(genes, at), load(genes, at + words)
            pair = (maternal & paternal) | ((maternal ^ paternal) & spare)
            spare = spare ^ maternal ^ paternal
            n0, n1 = n0 + (pair & _NIBBLES), n1 + (pair >> np.uint64(1) & _NIBBLES)
            n2, n3 = n2 + (pair >> np.uint64(2) & _NIBBLES), n3 + (pair >> np.uint64(3) & _NIBBLES)
        store(odd, w, spare)
        _add_to_octets(octets, 0, w, n0)
        _add_to_octets(octets, 1, w, n1)
        _add_to_octets(octets, 2, w, n2)
        _add_to_octets(octets, 3, w, n3)
        w += LANES


@kernel
def _count_pairs(genes: Array, slots: Array, ends: Array, odd: Array, octets: Array, pairs: Array) -> None:
    """8-bit counters empty into ``pairs`` before they overflow. It is by (place, locus % 8, locus // 8)."""
    start, counters = 0, octets.view(np.uint8)
    for place in range(len(ends)):
        while start < ends[place]:
            stop = min(start + 255, ends[place])
            for k in range(start, stop, 15):
                for soon in range(k + 15, min(k + 30, len(slots))):
                    send_for(genes, slots[np.uint64(soon)])
                _add_pairs(genes, slots[k : min(k + 15, stop)], odd[place], octets)
            for bit in range(8):
                total, part = pairs[place, bit], counters[bit]
                for k in range(len(part)):
                    total[k] += part[k]
                for k in range(len(part)):
                    part[k] = 0
            start = stop


@kernel
def _spell_out(pairs: Array, odd: Array, totals: Array, counts: Array) -> None:
    for place in range(len(counts)):
        for number in range(counts.shape[1]):
            locus = np.uint64(number)
            spare = odd[place, locus >> np.uint64(6)] >> (locus & np.uint64(63)) & np.uint64(1)
            ones = 2 * pairs[place, locus & np.uint64(7), locus >> np.uint64(3)] + np.int64(spare)
            counts[place, locus, 0], counts[place, locus, 1] = 2 * totals[place] - ones, ones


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


def count_alleles(rows: Rows, genome: Genome, totals: ByPlace) -> Array:
    """Copies of each allele by (place, locus, allele), among living deer with these totals by place."""
    counts = np.zeros((len(totals), genome.loci, genome.alleles), dtype=np.int32)
    if genome.planes > 1:
        _count_many_alleles(rows, genome.genes, genome.words, counts)
        return counts
    ends, slots = np.cumsum(totals), np.empty(len(rows), dtype=np.uint32)
    _slots_by_place(rows, ends - totals, slots)
    odd = np.zeros((len(totals), genome.words), dtype=np.uint64)
    pairs = np.zeros((len(totals), 8, 8 * genome.words), dtype=np.int32)
    _count_pairs(genome.genes, slots, ends, odd, np.zeros((8, genome.words), dtype=np.uint64), pairs)
    _spell_out(pairs, odd, totals, counts)
    return counts


@kernel
def _count_heterozygotes(rows: Rows, genes: Array, words: int, counts: Array) -> None:
    for i in range(len(rows)):
        own, total = genes[rows[i].slot], 0
        for w in range(words):
            differs = np.uint64(0)
            for at in range(w, own.shape[1], words):
                differs |= own[0, np.uint64(at)] ^ own[1, np.uint64(at)]
            total += popcount(differs)
        counts[rows[i].place] += total


def observed_heterozygosity(rows: Rows, genome: Genome, totals: ByPlace) -> ByPlace:
    """The share of loci at which a deer has two different alleles. NaN where no deer lives."""
    counts = np.zeros(len(totals), dtype=np.int64)
    _count_heterozygotes(rows, genome.genes, genome.words, counts)
    return counts / np.where(totals > 0, totals * genome.loci, np.nan)


def expected_heterozygosity(counts: Array) -> ByPlace:
    """One minus the summed squares of the allele frequencies, averaged over loci. NaN where no deer lives."""
    squares, copies = np.empty(len(counts)), counts[:, 0].sum(axis=1, dtype=float)
    _sum_squares(counts.reshape(len(counts), -1), squares)
    expected: ByPlace = 1 - squares / np.where(copies > 0, copies * copies * counts.shape[1], np.nan)
    return expected
