"""How often a noisy fitness is called for each solution."""

from typing import NamedTuple

from problems.core.errors import InputError, one_of, real_number

AUTO, POLYNOMIAL, EXPONENTIAL, ADAPTIVE = range(4)
# Each rule's default `scale` and `rate`. The last three rules are those of Astete-Morales, Liu and Teytaud (2013).
_RULES = {"auto": (1.0, 0.02), "polynomial": (2.0, 2.0), "exponential": (1.0, 1.05), "adaptive": (1.0, 2.0)}


class Rule(NamedTuple):
    """How the number of calls for each solution grows.

    In iteration n, it is scale * n ** rate if POLYNOMIAL, and scale * rate ** n if EXPONENTIAL. If ADAPTIVE, it is
    scale * step ** -rate, for the search's estimated step size. If AUTO, it is at least `scale`, and after each
    solution it rises by the factor exp(rate) if noise could explain the change in cost, and otherwise falls by that
    factor.
    """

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
