"""Mendelian inheritance at unlinked loci."""

from typing import Any

import numpy as np

from agents.arrays import Array
from agents.chance import Stream, Word, four_words, word
from agents.compiled import kernel, rule
from agents.herd import Rows
from agents.lanes import LANES, load, prefetch, store


@rule
def either(first: Any, second: Any, coins: Any) -> Any:
    """At each locus the calf gets one of the parent's two alleles, by the toss of a fair coin."""
    return first ^ ((first ^ second) & coins)


@rule
def make_gamete(genes: Array, parent: Any, calf: Any, copy: int, words: int, stream: Word) -> None:
    size = genes.shape[2]
    source, gamete = 2 * size * np.int64(parent), size * (2 * np.int64(calf) + copy)
    w = 0
    while w < words:
        coins, at = four_words(stream, w), w
        while at < size:  # every plane of these loci follows the same coins
            store(genes, gamete + at, either(load(genes, source + at), load(genes, source + size + at), coins))
            at += words
        w += LANES


@rule
def send_for(genes: Array, slot: Any) -> None:
    """Genomes lie scattered in memory, so each is sent for a little before it is needed."""
    size, at = 2 * genes.shape[2], 0
    while at < min(size, 64):
        prefetch(genes, size * np.int64(slot) + at)
        at += 8


@kernel
def inherit(rows: Rows, calves: Rows, parents: Array, genes: Array, words: int, stream: Stream) -> None:
    for k in range(len(calves)):
        calf, soon = calves[k], np.uint64(min(k + 6, len(calves) - 1))
        send_for(genes, calves[soon].slot)
        for copy in range(2):
            send_for(genes, rows[parents[soon, copy]].slot)
            own = word(stream, 2 * np.int64(calf.key) + copy)
            make_gamete(genes, rows[parents[k, copy]].slot, calf.slot, copy, words, own)
