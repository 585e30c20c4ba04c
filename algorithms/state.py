"""State as plain arrays, so that it can be stored without pickle and restored exactly."""

from typing import Any

import numpy as np

from algorithms.parameters import parameters_of
from problems.core.jit.compile import Array

State = dict[str, Array]


class Stateful:
    """An object whose public attributes can be saved and restored.

    They may be arrays, numbers, named tuples of arrays, and other `Stateful` objects. Parameters are not saved, and nor
    are attributes with a leading underscore, which must therefore be constant or be used only within one step.
    """

    def state(self) -> State:
        """Returns the state as arrays by dotted name. They are not copies."""
        state: State = {}
        for name, value in self._stored().items():
            if isinstance(value, Stateful):
                state |= {f"{name}.{key}": array for key, array in value.state().items()}
            elif hasattr(value, "_asdict"):
                state |= {f"{name}.{key}": array for key, array in value._asdict().items()}
            elif isinstance(value, np.ndarray | np.generic | int | float) and np.asarray(value).dtype != object:
                state[name] = np.asarray(value)
            else:
                raise TypeError(
                    f"{type(self).__name__}.{name} is a {type(value).__name__}, which cannot be stored;"
                    " use an array or a number, or a leading underscore if it is constant"
                )
        return state

    def restore(self, state: State) -> None:
        """Sets the state. Arrays are filled in place where possible, since kernels and views refer to them."""
        for name in {key.partition(".")[0] for key in state} | set(self._stored()):
            value = getattr(self, name, None)
            if isinstance(value, Stateful):
                value.restore(entries_under(state, name))
            elif isinstance(value, tuple):
                for key, array in zip(getattr(value, "_fields", ()), value):
                    array[...] = state[f"{name}.{key}"]
            elif isinstance(value, np.ndarray) and value.shape == state[name].shape:
                value[...] = state[name]
            else:
                setattr(self, name, np.array(state[name]) if state[name].ndim else state[name].item())

    def _stored(self) -> dict[str, Any]:
        owner: type = type(self)
        constant = parameters_of(owner)
        return {name: value for name, value in vars(self).items() if name[0] != "_" and name not in constant}


def entries_under(state: State, name: str) -> State:
    """Returns the entries whose keys begin with `name` and a dot, with that prefix removed."""
    return {key.removeprefix(f"{name}."): array for key, array in state.items() if key.startswith(f"{name}.")}
