"""An algorithm's parameters. One declaration gives the default, the check and the help text."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

from problems.core.errors import InputError, one_of, real_number, whole_number

Value = TypeVar("Value", int, float, str)


class Parameter(Generic[Value]):
    """An option of an `Algorithm` or a `Cooperation`, declared in the class body.

    After `children = Parameter(32, "mutants per step", low=1)`, methods read the value as `self.children`, and a user
    sets it by adding `:children=40` to the name of the class. Such a value is checked before the run starts.

    Args:
        default: The value if none is given. Its type, which is int, float or str, is the type of the parameter.
        help: A short description.
        low: The smallest number allowed.
        high: The largest number allowed.
        choices: For a str, the values allowed. If there are none, any text is allowed.
    """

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
        """Returns the value in the parameter's type, or raises an `InputError` that begins with `label`."""
        if isinstance(self.default, str):
            return one_of(label, value, self.choices) if self.choices else str(value)
        convert = whole_number if isinstance(self.default, int) else real_number
        return convert(label, value, self.low, self.high)

    def with_default(self, default: Value) -> "Parameter[Value]":
        """Returns a copy with another default, for use in a subclass."""
        return Parameter(default, self.help, low=self.low, high=self.high, choices=self.choices)


@functools.cache
def parameters_of(owner: type) -> dict[str, Parameter[Any]]:
    return {
        name: value
        for ancestor in reversed(owner.__mro__)
        for name, value in vars(ancestor).items()
        if isinstance(value, Parameter)
    }


def read_settings(settings: Iterable[str], declared: dict[str, Parameter[Any]]) -> dict[str, Any]:
    """Parses texts such as "size=20" into checked values by name."""
    values: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = (word.strip() for word in setting.partition("="))
        if not equals:
            raise InputError(f"got {setting!r}; allowed: parameter=value, with one of {', '.join(declared)}")
        key = one_of("parameter", key if key in declared else key.lower(), declared)
        if values.setdefault(key, checked := declared[key].check(key, value)) != checked:
            raise InputError(f"got both {values[key]} and {value} for {key}; give it once")
    return values
