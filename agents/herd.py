"""The herd: a NumPy table with one row per deer.

The columns share one 32-byte record, so dropping the dead moves one block per deer, a rule
receives the deer itself, and a call from Python passes one array. Several worlds may share the
table. Within a world, ids count from 1, are never reused, and rise down the rows.
"""

from typing import Any, TypeAlias

import numpy as np

from agents.arrays import Array, ByClass
from agents.compiled import kernel, rule
from agents.errors import HerdLimitError

ALIVE, DIED, CULLED, LOST, UNBORN = range(5)  # a row's state; LOST is an emigrant that never settled
BORN, LEFT, ARRIVED = range(3)  # the columns of Herd.flows
NOBODY = 0  # the parent of a founder or an outsider
MAX_AGE = np.iinfo(np.uint16).max
MAX_ID = np.iinfo(np.uint32).max

ROW = np.dtype(
    [
        ("id", np.uint32),
        ("place", np.uint32),
        ("mother", np.uint32),
        ("father", np.uint32),
        ("slot", np.uint32),  # in the genome's table, which does not move when rows do
        ("preference_factor", np.float32),
        ("age", np.uint16),
        ("age_class", np.uint8),  # the age, up to the life table's last
        ("sex", np.uint8),
        ("state", np.uint8),
        ("mark", np.uint8),  # what the stage under way has drawn for this deer
    ],
    align=True,
)

Animal: TypeAlias = Any  # one row, inside compiled code
Rows: TypeAlias = Array


@rule
def enrol(deer: Animal, place: Any, world_of: Array, next_id: Array) -> None:
    """Give an empty row its place and the next id of its world."""
    world = world_of[place]
    deer.id = next_id[world]
    next_id[world] += 1
    deer.place = place
    deer.preference_factor = 1.0
    deer.mark = 0


@kernel
def _enrol_all(rows: Rows, places: Array, world_of: Array, next_id: Array) -> None:
    for i in range(len(rows)):
        enrol(rows[i], places[i], world_of, next_id)


@kernel
def _tally(rows: Rows, tally: Array) -> None:
    for i in range(len(rows)):
        deer = rows[i]
        tally[deer.state, deer.place, deer.sex, deer.age_class] += 1


@kernel
def _tally_and_close_up(rows: Rows, tally: Array) -> Any:
    kept = np.uint64(0)
    for i in range(len(rows)):
        deer = rows[i]
        state = deer.state
        tally[state, deer.place, deer.sex, deer.age_class] += 1
        rows[kept] = deer
        kept += np.uint64(state == ALIVE)
    return kept


class Herd:
    """The rows of the living, and of this year's dead and unborn until the next ``sweep``."""

    def __init__(self, worlds: int, patches: int, ages: int, limit: int) -> None:
        self.places, self.ages, self.limit = worlds * patches, ages, limit
        self.world_of = np.repeat(np.arange(worlds, dtype=np.uint32), patches)
        self.next_id = np.ones(worlds, dtype=np.int64)
        self.flows = np.zeros((3, self.places), dtype=np.int64)
        self.buffer = np.zeros(0, dtype=ROW)
        self.size = 0

    @property
    def rows(self) -> Rows:
        return self.buffer[: self.size]

    def room_for(self, more: int) -> Rows:
        """Empty rows after the last one. The caller fills them and raises ``size``."""
        needed = self.size + more
        if needed > self.limit:
            raise HerdLimitError(f"the herd passed the limit of {self.limit:,} animals")
        if self.next_id.max() + more > MAX_ID:
            raise HerdLimitError(f"a replicate passed the limit of {MAX_ID:,} animals ever born")
        if needed > len(self.buffer):
            grown = np.zeros(min(self.limit, needed + needed // 3), dtype=ROW)
            grown.view(np.uint8)[: self.rows.nbytes] = self.rows.view(np.uint8)
            self.buffer = grown
        return self.buffer[self.size : needed]

    def add(self, places: Array, sexes: Array, ages: Array) -> Rows:
        """Add living deer of unknown parents, and give their rows."""
        rows = self.room_for(len(places))
        _enrol_all(rows, places.astype(np.uint32), self.world_of, self.next_id)
        rows["sex"], rows["age"], rows["age_class"] = sexes, ages, np.minimum(ages, self.ages - 1)
        rows["mother"] = rows["father"] = NOBODY
        rows["state"] = ALIVE
        self.size += len(rows)
        return rows

    def census(self) -> ByClass:
        """The living, by place, sex and age."""
        tally = self._empty_tally()
        _tally(self.rows, tally)
        living: ByClass = tally[ALIVE]
        return living

    def sweep(self) -> tuple[Array, Array]:
        """Drop all but the living. Give the rows there were by state and class, and the flows so far."""
        tally, flows = self._empty_tally(), self.flows
        self.size = int(_tally_and_close_up(self.rows, tally))
        self.flows = np.zeros_like(flows)
        return tally, flows

    def _empty_tally(self) -> Array:
        return np.zeros((UNBORN + 1, self.places, 2, self.ages), dtype=np.int64)
