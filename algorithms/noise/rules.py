"""How often a noisy fitness is called for each solution."""

from typing import NamedTuple

from problems.core.errors import InputError, one_of, real_number

AUTO, POLYNOMIAL, EXPONENTIAL, ADAPTIVE = range(4)
# With the defaults of `scale` and `rate`. The last three are those of Astete-Morales, Liu and Teytaud (2013).
_RULES = {"auto": (1.0, 0.02), "polynomial": (2.0, 2.0), "exponential": (1.0, 1.05), "adaptive": (1.0, 2.0)}


class Rule(NamedTuple):
    kind: int
    scale: float
    rate: float


def read_rule(text: str) -> Rule:
    """Reads `name:scale=...:rate=...`."""
    name, *settings = (word.strip() for word in text.split(":"))
    values = dict(zip(("scale", "rate"), _RULES[one_of("--resample", name, _RULES)]))
    for setting in settings:
        key, equals, value = (word.strip() for word in setting.partition("="))
        if not equals:
            raise InputError(f"--resample {name}: got {setting!r}; allowed: scale=VALUE, rate=VALUE")
        low, high = (1e-300, 1e12) if key == "scale" else (int(name == "exponential"), 1 if name == "auto" else 10)
        values[key] = real_number(f"--resample {name}: {one_of('--resample', key, values)}", value, low, high)
    return Rule(list(_RULES).index(name), **values)
