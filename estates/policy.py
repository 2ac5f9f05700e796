"""What a harvest policy written in Python is told, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Stock:
    """One patch just before its harvest. Counts are by group name."""

    year: int
    patch: str
    area_km2: float
    counted: Mapping[str, float]  # at this year's true count
    present: Mapping[str, float]  # now
    surveyed: Mapping[str, float]  # at the manager's last survey; without one, the same as present


#: Gives the number to shoot of each group, or None to leave this patch to the scenario's own harvest.
Policy: TypeAlias = Callable[[Stock], Mapping[str, float] | None]
