"""A published claim beside what the matrices and the agents give, and the verdict that follows."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from experiments.reports.page import Section

REPRODUCED, DIRECTION_ONLY, NOT_REPRODUCED = "reproduced", "direction only", "not reproduced"
SLACK = 3  # standard errors that the agents may lie outside a range, and the matrix before it is a fault
AGREEMENT = 4  # standard errors by which the agents may differ from the twin; there are many comparisons


class Value(NamedTuple):
    mean: float
    error: float = 0.0

    def __truediv__(self, other: "Value") -> "Value":
        """The errors are taken as independent."""
        return Value(self.mean / other.mean, math.hypot(self.error, other.error * self.mean / other.mean) / other.mean)

    def times(self, factor: float, plus: float = 0.0) -> "Value":
        return Value(self.mean * factor + plus, self.error * abs(factor))


class Band(NamedTuple):
    """The values that count as a match."""

    low: float = -math.inf
    high: float = math.inf

    def holds(self, value: Value, slack: float = SLACK) -> bool:
        return self.low - slack * value.error - 1e-9 <= value.mean <= self.high + slack * value.error + 1e-9


def near(value: float, plus_or_minus: float = 0.0, *, share: float = 0.0) -> Band:
    reach = plus_or_minus + share * abs(value)
    return Band(value - reach, value + reach)


@dataclass(frozen=True)
class Check:
    """``published`` is None for a figure that only the independent ``reference`` model gives."""

    claim: str
    published: float | str | None
    band: Band
    matrix: Value
    agents: Value | None = None
    twin: Value | None = None  # the stochastic twin, where ``matrix`` is deterministic
    reference: Band | None = None  # what an independent model of the same readings gave
    no_effect: float | None = None  # values on the published side of this have the right direction
    expected: str = REPRODUCED
    step: float = 0.0  # how far apart two searches of a flat optimum may end

    @property
    def verdict(self) -> str:
        return self._judged(0)

    def _judged(self, slack: float) -> str:
        """With a stochastic twin, the claim is about the deterministic model, and the agents answer to the twin."""
        values = [self.matrix] if self.twin or not self.agents else [self.matrix, self.agents]
        if self.band.holds(self.matrix, slack) and all(self.band.holds(value) for value in values[1:]):
            return REPRODUCED
        if self.no_effect is not None and isinstance(self.published, int | float):
            side = self.published - self.no_effect
            if all((value.mean - self.no_effect) * side > 0 for value in values):
                return DIRECTION_ONLY
        return NOT_REPRODUCED

    @property
    def faults(self) -> list[str]:
        """What is wrong with Cervid, if anything. A claim that is known not to come out is no fault."""
        faults = []
        ranks = (NOT_REPRODUCED, DIRECTION_ONLY, REPRODUCED)
        if ranks.index(self._judged(SLACK)) < ranks.index(self.expected):
            faults.append(f"it should be {self.expected}")
        if self.reference and not self.reference.holds(self.matrix):
            faults.append("the matrix misses the reference")
        twin = self.twin or self.matrix
        if self.agents and not near(twin.mean, self.step + AGREEMENT * math.hypot(twin.error, self.agents.error)).holds(
            self.agents, 0
        ):
            faults.append("the agents disagree with the twin")
        return faults

    def row(self) -> dict[str, Any]:
        agents, twin = self.agents or Value(math.nan, math.nan), self.twin or Value(math.nan, math.nan)
        return {
            "claim": self.claim,
            "published": self.published,
            "matrix": self.matrix.mean,
            "agents": agents.mean,
            "verdict": self.verdict,
            "matrix_error": self.matrix.error,
            "agents_error": agents.error,
            "stochastic_twin": twin.mean,
            "stochastic_twin_error": twin.error,
            "accepted_from": self.band.low,
            "accepted_to": self.band.high,
            "expected": self.expected,
            "fault": "; ".join(self.faults),
        }


class Findings(NamedTuple):
    checks: list[Check]
    figures: list[Section]
