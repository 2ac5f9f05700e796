"""How many calves a female conceives."""

import math
from typing import Any

import numpy as np

from agents.arrays import ByClass
from agents.chance import Stream, chance
from agents.compiled import kernel, rule
from agents.herd import ALIVE, Animal, Rows

MAX_LITTER = 255  # what a mark can hold


@rule
def litter_size(deer: Animal, fecundity: ByClass, poisson: bool, stream: Stream) -> Any:
    """A Poisson number of calves, or else one of the two whole numbers either side of the mean."""
    mean = fecundity[deer.place, deer.sex, deer.age_class]
    luck = chance(stream[deer.place], deer.id)
    if not poisson:
        whole = np.int64(mean)
        return whole + (luck < mean - whole)
    calves, probability = np.int64(0), math.exp(-mean)
    while luck >= probability and calves < MAX_LITTER:
        luck -= probability
        calves += 1
        probability *= mean / calves
    return calves


@kernel
def mate(rows: Rows, fecundity: ByClass, poisson: bool, stream: Stream) -> None:
    """Mark each deer with the size of her litter. Males' fecundity is 0."""
    for i in range(len(rows)):
        deer = rows[i]
        deer.mark = litter_size(deer, fecundity, poisson, stream) * (deer.state == ALIVE)
