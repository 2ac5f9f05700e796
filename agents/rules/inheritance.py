"""Mendelian inheritance at unlinked loci."""

from typing import Any

import numpy as np

from agents.arrays import Array
from agents.chance import Stream, Word, word
from agents.compiled import kernel, rule
from agents.herd import Rows


@rule
def make_gamete(genes: Array, parent: Any, calf: Any, copy: int, words: int, stream: Word) -> None:
    """At each locus the calf gets one of the parent's two alleles, by the toss of a fair coin."""
    for plane in range(genes.shape[2] // words):
        for w in range(words):
            at = np.uint64(plane * words + w)
            first, second, coins = genes[parent, 0, at], genes[parent, 1, at], word(stream, w)
            genes[calf, copy, at] = first ^ ((first ^ second) & coins)


@kernel
def inherit(rows: Rows, calves: Rows, parents: Array, genes: Array, words: int, stream: Stream) -> None:
    for k in range(len(calves)):
        calf = calves[k]
        for copy in range(2):
            own = word(stream[calf.place], 2 * np.int64(calf.id) + copy)
            make_gamete(genes, rows[parents[k, copy]].slot, calf.slot, copy, words, own)
