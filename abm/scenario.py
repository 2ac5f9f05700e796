"""The scenario: every setting of a simulation, checked and immutable."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, Self, TypeAlias

import tomli_w
from pydantic import Field, ValidationError, model_validator

from abm import documents
from abm.consistency import check_parts_agree
from abm.keys import assign, plain
from abm.messages import describe
from agents.classes import Group
from agents.differences import Condition, Inbreeding, Mating, Orphans, Trait
from agents.errors import InputError
from agents.genetics import Genetics
from agents.life import Life
from agents.settings import Count, Number, Settings, Whole
from estates.dispersal import Dispersal
from estates.events import Catastrophe, Translocation
from estates.patch import Density, Patch
from estates.weather import Weather

MAX_YEARS = 1_000_000
MAX_PATCHES = 50_000
MAX_GROUPS = 1_000


class Run(Settings):
    """``years`` are recorded after ``burn_in``, and numbered from ``first_year``."""

    years: Annotated[Whole, Field(ge=1, le=MAX_YEARS)] = 100
    burn_in: Annotated[Count, Field(le=MAX_YEARS)] = 0
    first_year: Annotated[Whole, Field(ge=-MAX_YEARS, le=MAX_YEARS)] = 0
    replicates: Annotated[Whole, Field(ge=1, le=10_000_000)] = 20
    seed: Count = 1
    max_animals: Annotated[Whole, Field(ge=1, le=2_000_000_000)] | None = None


class Viability(Settings):
    """Results say how often, and how soon, the herd falls below ``floor`` deer."""

    floor: Count


class Source(Settings):
    """Where some of a scenario's values come from."""

    authors: str
    year: Whole
    title: str
    doi: str | None = None
    cited_for: str


class Scenario(Settings):
    """Make one with ``load`` or ``from_dict``, and a variant with ``changed``."""

    format: Literal[1] = 1
    title: str | None = None
    schedule: tuple[str, ...]
    run: Run = Run()
    life: Life
    density: Density = Density()
    weather: Weather = Weather()
    dispersal: Dispersal | None = None
    genetics: Genetics = Genetics()
    trait: Trait | None = None
    mating: Mating | None = None
    condition: Condition | None = None
    orphans: Orphans | None = None
    inbreeding: Inbreeding | None = None
    groups: Annotated[dict[str, Group], Field(max_length=MAX_GROUPS)] = Field(default_factory=dict)
    prices: dict[str, Number] = Field(default_factory=dict)
    patches: Annotated[dict[str, Patch], Field(min_length=1, max_length=MAX_PATCHES)]
    catastrophes: tuple[Catastrophe, ...] = ()
    translocations: tuple[Translocation, ...] = ()
    viability: Viability | None = None
    sources: tuple[Source, ...] = ()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        check_parts_agree(self)
        return self

    @classmethod
    def load(cls, source: "ScenarioSource", changes: Mapping[str, Any] | None = None) -> "Scenario":
        """A preset by name or a TOML file by path, with ``changes`` by dotted key."""
        if isinstance(source, Scenario):
            return source.changed(changes) if changes else source
        return cls._checked(documents.read(source), changes, str(source))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Scenario":
        """From the tables that a TOML file would hold."""
        return cls._checked(documents.resolve(plain(document), "scenario"), None, "scenario")

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with new values by dotted key, such as ``{"run.years": 50}``. None removes a key."""
        return self._checked(self.to_dict(), changes, "scenario")

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def to_toml(self) -> str:
        """The whole scenario, defaults included, which loads back equal."""
        return tomli_w.dumps(self.to_dict())

    @property
    def moves(self) -> Dispersal | None:
        """The dispersal settings, if they are switched on."""
        return self.dispersal if self.dispersal and self.dispersal.enabled else None

    @property
    def individual_settings(self) -> list[str]:
        """The keys in use that make deer differ within a class, which no matrix follows."""
        return [key for key in ("trait", "mating", "condition", "orphans", "inbreeding") if getattr(self, key)]

    @property
    def stages(self) -> tuple[str, ...]:
        """The schedule, with any translocations just after the count."""
        return (self.schedule[0], *["translocate"] * bool(self.translocations), *self.schedule[1:])

    @property
    def earns(self) -> bool:
        return bool(self.prices or (self.trait and self.trait.price))

    @property
    def founders(self) -> int:
        return sum(patch.founders for patch in self.patches.values())

    def __iter__(self) -> NoReturn:
        # Mesa's batch_run sweeps over any parameter that it can iterate.
        raise TypeError("a Scenario is not iterable")

    @classmethod
    def _checked(cls, document: dict[str, Any], changes: Mapping[str, Any] | None, name: str) -> "Scenario":
        try:
            for key, value in (changes or {}).items():
                assign(document, key, value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        try:
            return cls.model_validate(documents.with_files_read(document, Path(), name))
        except ValidationError as error:
            raise InputError(f"{name}: {describe(error)}") from None


#: A scenario, a preset's name or a file's path.
ScenarioSource: TypeAlias = Scenario | str | os.PathLike[str]
