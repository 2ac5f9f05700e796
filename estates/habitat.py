"""A patch's ``habitat`` settings: kinds of land, their worth to deer, and how they change."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from agents.arrays import Array
from agents.errors import SettingError
from agents.settings import Amount, Number, Settings


class Cover(Settings):
    """One kind of land."""

    #: At the first count.
    hectares: Amount
    #: The worth of a hectare to deer.
    value: Amount = 1.0
    #: Hectares gained, or lost if negative, when pace adds up to 1.
    change: Number = 0.0


class Habitat(Settings):
    """``pace`` lists the share of every cover's ``change`` that comes about before each later count."""

    #: By name.
    covers: dict[str, Cover] = Field(min_length=1)
    #: One share for each year after the first.
    pace: tuple[Number, ...] = ()

    @model_validator(mode="after")
    def _some_land_is_always_left(self) -> Self:
        for name, cover in self.covers.items():
            if cover.change and not self.pace:
                raise SettingError("pace", f"is missing, and the change of '{name}' needs it. List a share a year.")
            if (cover.hectares + cover.change * self._done()).min() < -1e-9:
                raise SettingError(f"covers.{name}.change", "takes away more hectares than there are. Lessen it.")
        if self.equivalents().min() < 1e-6:
            raise SettingError("covers", "leave no land of any value. Keep some, however little.")
        return self

    def equivalents(self) -> Array:
        """Hectares weighted by their value, from the first recorded year until the changes end."""
        covers = self.covers.values()
        return sum(c.value * c.hectares for c in covers) + sum(c.value * c.change for c in covers) * self._done()

    def _done(self) -> Array:
        return np.cumsum([0.0, *self.pace])
