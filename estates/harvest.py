"""A patch's ``harvest`` settings: the rule, and the survey that it rests on."""

from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agents.errors import SettingError, suggest
from agents.settings import Amount, Probability, Settings, Whole, form

BALANCE = "balance"  # in place of a rate: whichever rate holds growth at 1

Take: TypeAlias = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[tuple[Amount, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[Literal["balance"], Tag("<word>")],
    Discriminator(form),
]


class Survey(Settings):
    """The manager's own count: how often, how biased, how noisy and when."""

    #: Years between counts. The first is in the first year of burn-in.
    every: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1
    #: The mean count over the truth.
    bias: Amount = 1.0
    #: Of a count's normal error.
    cv: Amount = 0.0
    #: Spring sees the yearly count, and autumn the deer just before the harvest.
    season: Literal["spring", "autumn"] = "spring"


class Select(Settings):
    """How hunters choose within some of the hunted groups, by the scenario's trait."""

    #: Those that are chosen among.
    groups: Annotated[tuple[str, ...], Field(min_length=1)]
    #: Whether the number to take falls on the largest.
    largest_first: bool = False
    #: Only deer whose trait exceeds this may be shot.
    above: Amount | None = None


class Harvest(Settings):
    """``risk``, ``proportion`` and ``quota`` read ``take``; ``threshold`` reads ``keep``."""

    #: Each deer's own risk; a rounded share; a number; or all above a number.
    rule: Literal["risk", "proportion", "quota", "threshold"]
    #: By group: a value, a list by recorded year whose last value goes on, or "balance".
    take: dict[str, Take] | None = None
    #: By group.
    keep: dict[str, Amount] | None = None
    #: For proportion and threshold. Without one, the manager knows the truth.
    survey: Survey | None = None
    #: Needs a trait.
    select: Select | None = None
    #: With "balance" groups of both sexes, the share of those deer that is to be male.
    adult_male_share: Probability | None = None

    @model_validator(mode="after")
    def _has_what_its_rule_reads(self) -> Self:
        read, unread = ("keep", "take") if self.rule == "threshold" else ("take", "keep")
        if getattr(self, unread) is not None:
            raise SettingError(unread, f"the {self.rule} rule reads {read}, not {unread}. Rename or remove it.")
        if getattr(self, read) is None:
            raise SettingError(read, f"is missing. The {self.rule} rule needs {read} = {{ group = number }}.")
        if self.survey and self.rule in ("risk", "quota"):
            raise SettingError("survey", "only the proportion and threshold rules use a survey. Remove it.")
        for group, take in (self.take or {}).items():
            self._check_take(f"take.{group}", take)
        for group in self.select.groups if self.select else ():
            if group not in self.groups:
                raise SettingError("select.groups", f"'{group}' is not hunted here. {suggest(group, self.groups)}")
        if self.select and self.select.largest_first and self.rule == "risk":
            raise SettingError("select.largest_first", "needs a number to take. Use the proportion or quota rule.")
        if self.adult_male_share is not None and len(self.balanced) < 2:
            raise SettingError("adult_male_share", 'needs a female and a male group with the take "balance".')
        return self

    def _check_take(self, key: str, take: Take) -> None:
        if isinstance(take, str):
            if self.rule == "quota" or self.survey:
                raise SettingError(key, '"balance" needs the risk or proportion rule, with no survey.')
        elif self.rule != "quota":
            most = max(take) if isinstance(take, tuple) else take
            if most > 1:
                raise SettingError(key, f"{most:g} is out of range. A {self.rule} is from 0 to 1 (10% is 0.1).")

    @property
    def groups(self) -> list[str]:
        return list(self.take or self.keep or ())

    @property
    def scales_with_the_herd(self) -> bool:
        """Whether twice the herd gives twice the cull."""
        amounts = (self.keep or {}).values() if self.rule == "threshold" else (self.take or {}).values()
        return self.rule in ("risk", "proportion") or not any(np.any(amount) for amount in amounts)

    @property
    def is_a_fixed_rate(self) -> bool:
        """Whether it takes the same share of a class every year, whatever the herd."""
        stale = self.survey and (self.survey.every > 1 or self.survey.season == "spring")
        changing = any(len(set(np.atleast_1d(take))) > 1 for take in (self.take or {}).values())
        return self.scales_with_the_herd and not (stale or changing or self.keep)

    @property
    def spares_a_small_herd(self) -> bool:
        return self.rule == "threshold" and all((self.keep or {}).values())

    @property
    def balanced(self) -> list[str]:
        """The groups whose rate is left for the twin to find."""
        return [group for group, take in (self.take or {}).items() if take == BALANCE]
