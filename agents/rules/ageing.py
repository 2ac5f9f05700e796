"""The birthday."""

from agents.compiled import kernel, rule
from agents.herd import ALIVE, DIED, MAX_AGE, Animal, Rows


@rule
def have_birthday(deer: Animal, last_age: int, oldest_die: bool) -> None:
    """A living deer grows a year older, or dies if life ends with its age."""
    if oldest_die and deer.state == ALIVE and deer.age >= last_age:
        deer.state = DIED
    age = min(deer.age + (deer.state == ALIVE), MAX_AGE)
    deer.age = age
    deer.age_class = min(age, last_age)


@kernel
def age(rows: Rows, last_age: int, oldest_die: bool) -> None:
    for i in range(len(rows)):
        have_birthday(rows[i], last_age, oldest_die)
