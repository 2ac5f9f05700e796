"""Delivering the calves that mating conceived."""

from agents.arrays import Array
from agents.compiled import kernel, rule
from agents.herd import ALIVE, BORN, Animal, Rows


@rule
def deliver(calf: Animal, mother: Animal, dies_with_mother: bool, flows: Array) -> None:
    """A calf is born where its mother is, or last was."""
    if not dies_with_mother or mother.state == ALIVE:
        calf.place = mother.place
        calf.state = ALIVE
        flows[BORN, calf.place] += 1


@kernel
def birth(rows: Rows, calves: Rows, parents: Array, dies_with_mother: bool, flows: Array) -> None:
    for k in range(len(calves)):
        deliver(calves[k], rows[parents[k, 0]], dies_with_mother, flows)
