"""Which places can be reached from which, in a form that compiled rules can read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.arrays import Array


class Links(NamedTuple):
    """The links of place ``p`` are the entries ``first[p]`` up to ``first[p + 1]``."""

    first: Array
    to: Array
    cumulative: Array  # each place's weights, summed so far, ending on exactly 1


def link_places(weights: Sequence[Mapping[int, float]], worlds: int) -> Links:
    """Repeat in every world the links given for each patch, as destination to weight."""
    ends = np.array([to for links in weights for to in links], dtype=np.int64)
    sums = [np.cumsum(list(links.values()), dtype=float) for links in weights if links]
    cumulative = np.concatenate([np.zeros(0), *(running / running[-1] for running in sums)])
    lengths = np.tile([len(links) for links in weights], worlds)
    return Links(
        first=np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64),
        to=(len(weights) * np.arange(worlds)[:, None] + ends).ravel(),
        cumulative=np.tile(cumulative, worlds),
    )
