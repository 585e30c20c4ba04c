"""How a run can end other than with a result."""

from typing import TYPE_CHECKING

from problems.core.errors import InputError

if TYPE_CHECKING:
    from islands.result import Result


class RunError(RuntimeError):
    """The run failed. `result` holds the best so far, if there is one."""

    result: "Result | None" = None


class LateInputError(RunError, InputError):
    """Bad input that showed only once the run had begun."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended the run. `result` holds the best so far, if there is one."""

    result: "Result | None" = None


class IslandLost(Exception):
    """An island's process or node died. The run replaces it."""

    def __init__(self, island: int, cause: str) -> None:
        super().__init__(cause)
        self.island = island
