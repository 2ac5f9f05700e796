"""Being shot."""

from typing import Any

from agents.arrays import Array, ByClass
from agents.chance import Stream, chance, word
from agents.compiled import kernel, rule
from agents.herd import ALIVE, CULLED, Animal, Rows
from agents.rules.lottery import wins


@kernel
def mark_quotas(rows: Rows, group_of: ByClass, quota: Array, huntable: Array, stream: Stream) -> None:
    """Mark each group's quota among its living members, at random. Uses up ``quota`` and ``huntable``.

    The last column of both stands for the deer in no hunted group; its quota is 0.
    """
    spared = quota.shape[1] - 1
    for i in range(len(rows)):
        deer = rows[i]
        group = group_of[deer.place, deer.sex, deer.age_class]
        group += (spared - group) * (deer.state != ALIVE)
        deer.mark = wins(word(stream[deer.place], deer.id), quota, huntable, deer.place, group & 0xFFFF)


@rule
def is_shot(deer: Animal, risk: ByClass, stream: Stream) -> Any:
    """Whether one deer is shot: marked for a quota, or unlucky under its class's risk."""
    own_risk = risk[deer.place, deer.sex, deer.age_class]
    return (deer.mark != 0) | (chance(stream[deer.place], deer.id) < own_risk)


@kernel
def face_harvest(rows: Rows, risk: ByClass, stream: Stream) -> None:
    for i in range(len(rows)):
        deer = rows[i]
        deer.state += CULLED * ((deer.state == ALIVE) & is_shot(deer, risk, stream))
