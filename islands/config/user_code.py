"""Options whose value is a user's own function or class: a strategy, a policy or a topology."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from islands.config.options import flag
from islands.config.sources import IN_PYTHON_FILE, from_python_file
from problems.core.errors import InputError

_IN_CODE = "code:"


@dataclass(frozen=True)
class UserCode:
    """A user's function, class or instance, with the label that a run folder stores in its place."""

    label: str  # "file.py:name", from which it can be loaded again, or else "code:name"
    value: Any
    settings: tuple[str, ...] = ()  # each as parameter=value

    def __repr__(self) -> str:
        return self.label


def is_user_code(value: Any) -> bool:
    if isinstance(value, str):
        return bool(IN_PYTHON_FILE.match(value)) or value.startswith(_IN_CODE)
    return callable(value) or isinstance(value, UserCode)


def take_user_code(option: str, value: Any) -> UserCode:
    """`value` is the function, class or instance itself, or text such as file.py:name:parameter=value."""
    if isinstance(value, UserCode):
        return value
    if not isinstance(value, str):
        return UserCode(_IN_CODE + _name_of(value), value)
    if not (match := IN_PYTHON_FILE.fullmatch(value.strip())):
        raise InputError(f"{value.removeprefix(_IN_CODE)} was defined in code: pass it again from Python, as {option}=")
    path, (before, *settings) = Path(match[1]).expanduser().resolve(), match[3].split(":")
    if before or (settings and option != "cooperation"):
        raise InputError(f"{flag(option)}: got {value!r}; allowed: a name, or file.py:name")
    return UserCode(f"{path}:{match[2]}{match[3]}", from_python_file(path, match[2]), tuple(settings))


def _name_of(value: Any) -> str:
    """Returns a name for the label. That of an instance includes its plain attributes, to tell two instances apart."""
    if hasattr(value, "__name__"):
        return value.__name__
    held = getattr(value, "__dict__", {}).items()
    return type(value).__name__ + "".join(f":{key}={each}" for key, each in held if isinstance(each, int | float | str))
