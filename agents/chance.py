"""Keyed chance: every draw is a hash of seed, replicate, year, purpose and animal.

Nothing is drawn in sequence, so no draw depends on the batch, the driver or any other draw.
The hash is the SplitMix64 output function.
"""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from agents.arrays import Array, ByPlace
from agents.compiled import kernel, rule

Word: TypeAlias = Any  # 64 bits, unsigned
Stream: TypeAlias = ByPlace  # one word per place, for one purpose in one year


@lru_cache(maxsize=4096)
def key_of(*names: object) -> np.uint64:
    """A fixed word for these names, the same on every machine."""
    digest = hashlib.blake2b("/".join(map(str, names)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@rule
def word(stream: Word, key: Any) -> Word:
    """The 64 random bits that ``key`` has in ``stream``."""
    z = stream + np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@rule
def chance(stream: Word, key: Any) -> Any:
    """A uniform number in [0, 1)."""
    return np.int64(word(stream, key) >> np.uint64(11)) * 2.0**-53


@kernel
def _fill_streams(keys: Array, tick: int, purpose: Word, streams: Array) -> None:
    for i in range(len(keys)):
        streams[i] = word(word(keys[i], tick), purpose)


@kernel
def _fill_uniforms(streams: Array, keys: Array, uniforms: Array) -> None:
    for world in range(len(streams)):
        for k in range(len(keys)):
            uniforms[world, k] = max(chance(streams[world], keys[k]), 2.0**-54)


class Chance:
    """The streams of some replicates. ``tick`` counts years from the start of the burn-in."""

    def __init__(self, seed: int, replicates: Sequence[int], patches: int) -> None:
        self.world_keys = np.array([key_of(seed, replicate) for replicate in replicates])
        self._place_keys = np.repeat(self.world_keys, patches)

    def stream(self, tick: int, purpose: str) -> Stream:
        """For draws by animals. A world's patches share it, so a move changes no draw."""
        return self._streams(self._place_keys, tick, purpose)

    def uniforms(self, tick: int, purpose: str, keys: Array) -> Array:
        """Numbers in (0, 1) by (world, key)."""
        uniforms = np.empty((len(self.world_keys), len(keys)))
        _fill_uniforms(self._streams(self.world_keys, tick, purpose), keys, uniforms)
        return uniforms

    @staticmethod
    def _streams(keys: Array, tick: int, purpose: str) -> Array:
        streams = np.empty_like(keys)
        _fill_streams(keys, tick, key_of(purpose), streams)
        return streams
