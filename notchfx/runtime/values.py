"""The base of every frozen, validated input value, and the number types that they share."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from notchfx.runtime.errors import InputError

type Floats = NDArray[np.float64]
type Complexes = NDArray[np.complex128]
type Integers = NDArray[np.int64]
type Flags = NDArray[np.bool_]
type Arrays = dict[str, NDArray[Any]]

# Strict, so that `true` or "12" is never taken for a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]

MOST_LEVELS = 32  # of tables and lists within each other; a case needs about 6


def prefixed(arrays: Arrays, name: str) -> Arrays:
    return {f"{name}.{key}": values for key, values in arrays.items()}


def part(arrays: Arrays, name: str) -> Arrays:
    """The inverse of `prefixed`."""
    start = f"{name}."
    return {key.removeprefix(start): v for key, v in arrays.items() if key.startswith(start)}


def too_deep(source: object) -> InputError:
    return InputError(
        f"{source}: has tables or lists nested over {MOST_LEVELS} deep; remove the inner ones"
    )


def check_nesting(value: object, source: object) -> None:
    """Refuses what would exhaust the stack of any code that walks it, such as a list in itself."""
    level = [value]
    for _ in range(MOST_LEVELS + 1):
        nested = {id(item): item for item in level if isinstance(item, Mapping | list | tuple)}
        if not nested:
            return
        level = [
            inner
            for item in nested.values()
            for inner in (item.values() if isinstance(item, Mapping) else item)
        ]
    raise too_deep(source)


class BadKeyError(ValueError):
    """Raised inside a validator, to blame one key of the value rather than all of it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a misspelt word: the nearest choice, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7)
    if near:
        return f"did you mean {by_lower_case[near[0]]!r}?"
    return "use one of " + ", ".join(by_lower_case.values())


class Value(BaseModel):
    """A frozen value that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        # Before the fields, since a misspelt key would otherwise be reported as a missing one.
        for key in data if isinstance(data, dict) and cls.model_config["extra"] == "forbid" else ():
            if key not in cls.model_fields:
                raise BadKeyError(key, f"unknown key; {suggest(str(key), cls.model_fields)}")
        return data

    def _require_together(self, *pairs: tuple[str, str]) -> None:
        for pair in pairs:
            for given, other in (pair, pair[::-1]):
                if getattr(self, given) is not None and getattr(self, other) is None:
                    raise BadKeyError(other, f"missing; add it, since it goes with {given}")
