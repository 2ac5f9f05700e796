"""Natural death."""

from typing import Any

from agents.arrays import ByCell
from agents.chance import Stream, chance
from agents.compiled import kernel, rule
from agents.herd import ALIVE, DIED, Animal, Rows


@rule
def survives(deer: Animal, survival: ByCell, stream: Stream) -> Any:
    """Whether one deer lives through the year."""
    return chance(stream, deer.key) < survival[deer.cell]


@kernel
def survive(rows: Rows, survival: ByCell, stream: Stream) -> None:
    for i in range(len(rows)):
        deer = rows[i]
        # Fates are added, not branched on: a branch on chance is mispredicted, and slow.
        deer.state += DIED * ((deer.state == ALIVE) & ~survives(deer, survival, stream))
