"""An algorithm's parameters: declared once, for checking, defaults and help."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

from problems.core.errors import InputError, one_of, real_number, whole_number

Value = TypeVar("Value", int, float, str)


class Parameter(Generic[Value]):
    """Declared in the class body. The default's type is the parameter's: int, float, or str from `choices`."""

    def __init__(
        self,
        default: Value,
        help: str,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        choices: Sequence[str] = (),
    ) -> None:
        self.default: Value = default
        self.help, self.low, self.high, self.choices = help, low, high, tuple(choices)

    def __get__(self, instance: Any, owner: Any = None) -> Value:
        return self.default  # a value that was given is in the instance's own dictionary, which comes first

    def check(self, label: str, value: object) -> int | float | str:
        if isinstance(self.default, str):
            return one_of(label, value, self.choices) if self.choices else str(value)
        convert = whole_number if isinstance(self.default, int) else real_number
        return convert(label, value, self.low, self.high)

    def with_default(self, default: Value) -> "Parameter[Value]":
        return Parameter(default, self.help, low=self.low, high=self.high, choices=self.choices)


def parameters_of(owner: type) -> dict[str, Parameter[Any]]:
    return {
        name: value
        for ancestor in reversed(owner.__mro__)
        for name, value in vars(ancestor).items()
        if isinstance(value, Parameter)
    }


def read_settings(settings: Iterable[str], declared: dict[str, Parameter[Any]]) -> dict[str, Any]:
    """The checked values of texts such as "size=20"."""
    values = {}
    for setting in settings:
        key, equals, value = (word.strip() for word in setting.partition("="))
        if not equals:
            raise InputError(f"got {setting!r}; allowed: parameter=value, with one of {', '.join(declared)}")
        key = one_of("parameter", key if key in declared else key.lower(), declared)
        values[key] = declared[key].check(key, value)
    return values
