"""What every table of a scenario file has in common."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict, model_validator

from agents.errors import SettingError, suggest


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Strict(), Field(ge=-1e15, le=1e15)]
Amount = Annotated[float, Strict(), Field(ge=0, le=1e15)]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e15)]
Probability = Annotated[float, Strict(), Field(ge=0, le=1)]
Whole = Annotated[int, Strict(), BeforeValidator(_whole)]
Count = Annotated[int, Strict(), Field(ge=0), BeforeValidator(_whole)]


class Settings(BaseModel):
    """A validated, immutable table. An unknown key is an error that names the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    raise SettingError(str(key), f"unknown key. {suggest(key, cls.model_fields)}")
        return table


def form(value: Any) -> str:
    """Which form of a many-formed setting was written, so that errors speak of that form alone."""
    if isinstance(value, Mapping | BaseModel):
        return "<table>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<word>" if isinstance(value, str) else "<number>"
