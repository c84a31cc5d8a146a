"""Declare a parameter once. Validation, the panel, the shell and the docs all read it from here."""

from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from ..errors import BadParameter

STEP_MEANING = "The length of a step on the thinnest line, in pixels. It grows with the width."
LEARNING_MEANING = "How much each step changes what the line is expected to look like."
GAP_MEANING = "How many steps it goes on without seeing the line."


@dataclass(frozen=True)
class Parameter:
    name: str
    default: float
    low: float
    high: float
    is_whole: bool
    meaning: str

    @property
    def range(self) -> str:
        kind = "a whole number" if self.is_whole else "a number"
        return f"{kind} from {self.low:g} to {self.high:g}"

    def checked(self, value: Any) -> float:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not self.low <= value <= self.high or (self.is_whole and value % 1):
            raise BadParameter(
                f"{self.name} must be {self.range}, not {repr(value)[:40].removesuffix('.0')}."
            )
        return int(value) if self.is_whole else float(value)


def parameter(default: float, low: float, high: float, meaning: str) -> Any:
    """A field of a tracker's Options. One that is annotated `int` takes whole numbers only."""
    return field(default=default, metadata={"low": low, "high": high, "meaning": meaning})


def parameters_of(options: type[Any]) -> dict[str, Parameter]:
    return {
        each.name: Parameter(
            each.name, getattr(options, each.name), is_whole=each.type is int, **each.metadata
        )
        for each in fields(options)
    }


@dataclass(frozen=True)
class NoOptions:
    pass


@dataclass(frozen=True)
class LineOptions:
    width_px: float = parameter(0.0, 0, 80, "The line's width in pixels. 0 reads it from the seed.")
