"""Choosing an exact number of deer at random, without a sort."""

from typing import Any

import numpy as np

from agents.arrays import Array
from agents.chance import Word
from agents.compiled import rule


@rule
def wins(bits: Word, prizes: Array, entrants: Array, place: Any, pool: Any) -> Any:
    """Whether the next entrant wins, with chance (prizes left) / (entrants left).

    Every entrant then has the same chance, and exactly all the prizes are won.
    """
    ticket = np.int64(((bits >> np.uint64(32)) * np.uint64(entrants[place, pool])) >> np.uint64(32))
    won = ticket < prizes[place, pool]
    prizes[place, pool] -= won
    entrants[place, pool] -= 1
    return won
