"""The user's own Python: a deer class, a policy, or stages."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import CodeType, FunctionType
from typing import Any

from abm.model import Stage, check_own_code
from abm.scenario import Scenario
from agents.chance import key_of
from agents.deer import Deer
from estates.policy import Policy


@dataclass(frozen=True)
class OwnCode:
    """The user's own Python, as ``DeerModel`` takes it."""

    deer_class: type[Deer] = Deer
    policy: Policy | None = None
    after: Mapping[str, Stage] | None = None

    def __bool__(self) -> bool:
        return self.deer_class is not Deer or bool(self.policy or self.after)

    def names(self) -> dict[str, str]:
        """What each part is called. A scenario file alone will not repeat a run that has any."""
        return {key: getattr(part, "__qualname__", type(part).__name__) for key, part in self._parts().items()}

    def fingerprints(self) -> dict[str, str]:
        """Each part's name, with a hash of its code and of the plain values that it has captured."""
        names = self.names()
        return {key: f"{names[key]} {key_of(*_ingredients(part)):016x}" for key, part in self._parts().items()}

    def _parts(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"deer_class": self.deer_class is not Deer and self.deer_class, "policy": self.policy}
        parts |= {f"after {stage}": function for stage, function in (self.after or {}).items()}
        return {key: part for key, part in parts.items() if part}

    def check(self, scenario: Scenario) -> None:
        check_own_code(scenario, self.deer_class, self.policy, self.after)


def _ingredients(part: Any, depth: int = 0) -> Iterator[object]:
    """What is the same in every process. Lists and the like are left out, since code often collects into them."""
    if isinstance(part, int | float | str | bytes | None):
        yield repr(part)
        return
    inner: Sequence[Any] = ()
    if isinstance(part, CodeType):
        inner = (part.co_code, *part.co_names, *part.co_consts)
    elif isinstance(part, FunctionType):
        captured = inspect.getclosurevars(part)
        values = (*captured.nonlocals.values(), *captured.globals.values())
        inner = (part.__code__, part.__defaults__, *(value for value in values if not isinstance(value, type)))
    elif isinstance(part, partial):
        inner = (part.func, *part.args, *part.keywords.values())
    elif isinstance(part, tuple):
        inner = part
    elif isinstance(part, type) and issubclass(part, Deer) and part is not Deer:
        inner = (*part.__bases__, *(v for name, v in vars(part).items() if name[:2] != "__" or name == "__init__"))
    for each in inner if depth < 6 else ():
        yield from _ingredients(each, depth + 1)
