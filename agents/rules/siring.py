"""Each calf's sire and sex."""

from typing import Any, NamedTuple

import numpy as np

from agents.arrays import Array, ByPlace
from agents.chance import Stream, chance
from agents.classes import MALE
from agents.compiled import kernel, rule
from agents.herd import ALIVE, UNBORN, Herd, Rows, enrol
from agents.links import Links
from agents.rules.mating import MAX_LITTER

NO_SIRE = -1


class Rut(NamedTuple):
    """The males that can sire, by place: those of ``p`` are entries ``first[p]`` up to ``first[p + 1]``.

    A place's n males share the line from 0 to n in proportion to their preference.
    """

    first: Array
    row: Array
    share_ends: Array  # where each male's share of the line ends
    guide: Array  # for each whole number on the line, the male whose share holds it
    preference: ByPlace  # the sum over the place's males


@kernel
def _muster(rows: Rows, preference: Array, mothers: Array, males: Array) -> tuple[Any, Any, Any]:
    n_mothers, n_males, calves = np.uint64(0), np.uint64(0), np.int64(0)
    for i in range(len(rows)):
        deer = rows[i]
        mothers[n_mothers] = i
        n_mothers += np.uint64(deer.mark != 0)
        calves += deer.mark
        males[n_males] = i
        favoured = preference[deer.sex, deer.age_class] * deer.preference_factor > 0
        n_males += np.uint64(favoured & (deer.state == ALIVE))
    return n_mothers, n_males, calves


@kernel
def _line_up(rows: Rows, males: Array, preference: Array, rut: Rut) -> None:
    first, share_ends, guide = rut.first, rut.share_ends, rut.guide
    for k in range(len(males)):
        first[rows[males[k]].place + 2] += 1
    for place in range(2, len(first)):
        first[place] += first[place - 1]
    for k in range(len(males)):
        male = rows[males[k]]
        entry = first[male.place + 1]
        first[male.place + 1] = entry + 1
        rut.row[entry] = males[k]
        share_ends[entry] = preference[MALE, male.age_class] * male.preference_factor
    for place in range(len(rut.preference)):
        start, stop = first[place], first[place + 1]
        total = 0.0
        for entry in range(start, stop):
            total += share_ends[entry]
            share_ends[entry] = total
        rut.preference[place] = total
        if stop == start:
            continue
        scale = (stop - start) / total
        for entry in range(start, stop - 1):
            share_ends[entry] *= scale
            guide[min(start + np.uint32(np.ceil(share_ends[entry])), stop)] += 1
        share_ends[stop - 1] = np.inf
        guide[stop] = 0
        passed = np.int64(start)
        for entry in range(start, stop):
            passed += guide[entry]
            guide[entry] = passed


@rule
def _visited_place(place: Any, rut: Rut, visits: Links, luck: Any) -> Any:
    """A linked place, drawn by the summed preference of its males; -1 if none has any."""
    total = 0.0
    for link in range(visits.first[place], visits.first[place + 1]):
        total += rut.preference[visits.to[link]]
    left, chosen = luck * total, NO_SIRE
    for link in range(visits.first[place], visits.first[place + 1]):
        if left >= 0 and rut.preference[visits.to[link]] > 0:
            chosen = visits.to[link]
            left -= rut.preference[chosen]
    return chosen


@rule
def choose_sire(place: Any, key: Any, rut: Rut, visits: Links, choosing: Stream, visiting: Stream) -> Any:
    """The row of a male of this place, drawn by mating preference; failing any, of a linked place."""
    home = np.uint64(place)
    if rut.preference[home] == 0:
        visited = _visited_place(place, rut, visits, chance(visiting[place], key))
        if visited == NO_SIRE:
            return NO_SIRE
        home = np.uint64(visited)
    start = rut.first[home]
    point = chance(choosing[place], key) * (rut.first[home + np.uint64(1)] - start)
    entry = np.uint64(rut.guide[start + np.uint32(point)])
    entry += np.uint64(rut.share_ends[entry] <= point)
    while rut.share_ends[entry] <= point:
        entry += np.uint64(1)
    return np.int64(rut.row[entry])


@kernel
def _conceive(
    rows: Rows,
    mothers: Array,
    rut: Rut,
    visits: Links,
    male_fraction: ByPlace,
    choosing: Stream,
    visiting: Stream,
    sexing: Stream,
    world_of: Array,
    next_id: Array,
    calves: Rows,
    parents: Array,
) -> Any:
    count = np.uint64(0)
    for k in range(len(mothers)):
        mother = rows[mothers[k]]
        place = mother.place
        for sibling in range(mother.mark):
            key = np.int64(mother.id) * (MAX_LITTER + 1) + sibling
            sire = choose_sire(place, key, rut, visits, choosing, visiting)
            if sire == NO_SIRE:
                break
            calf = calves[count]
            enrol(calf, place, world_of, next_id)
            calf.mother, calf.father = mother.id, rows[np.uint64(sire)].id
            calf.sex = chance(sexing[place], key) < male_fraction[place]
            calf.age, calf.age_class, calf.state = 0, 0, UNBORN
            parents[count, 0], parents[count, 1] = mothers[k], sire
            count += np.uint64(1)
    return count


def conceive(
    herd: Herd, preference: Array, visits: Links, male_fraction: ByPlace, streams: tuple[Stream, Stream, Stream]
) -> Array:
    """Add the marked litters to the herd, unborn. Give the rows of each calf's mother and father."""
    mothers, males = np.empty((2, herd.size + 1), dtype=np.uint32)
    n_mothers, n_males, most = _muster(herd.rows, preference, mothers, males)
    rut = Rut(
        first=np.zeros(herd.places + 2, dtype=np.uint32),
        row=np.empty(n_males, dtype=np.uint32),
        share_ends=np.empty(n_males),
        guide=np.zeros(n_males + 1, dtype=np.uint32),
        preference=np.empty(herd.places),
    )
    _line_up(herd.rows, males[:n_males], preference, rut)
    calves, parents = herd.room_for(most), np.empty((most, 2), dtype=np.uint32)
    count = _conceive(
        herd.rows, mothers[:n_mothers], rut, visits, male_fraction, *streams,
        herd.world_of, herd.next_id, calves, parents,
    )  # fmt: skip
    herd.size += count
    return parents[:count]
