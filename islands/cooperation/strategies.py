"""The built-in strategies, and making the one that a run asks for."""

import copy
import inspect

from algorithms.parameters import parameters_of, read_settings
from islands.config.user_code import UserCode
from islands.cooperation.decomposing import Divide, Merge
from islands.cooperation.strategy import Cooperation, EpochReport
from problems.core.errors import InputError
from problems.core.problem import BaseProblem


class Migration(Cooperation):
    """Each island sends its emigrants to its neighbours in the topology."""

    def decide(self, reports: list[EpochReport]) -> None:
        for report in reports:
            for target in self.neighbours(report.island, report.epoch) if report.emigrants else ():
                self.send(report.emigrants, to=target)


def new_strategy(chosen: str | UserCode, problem: BaseProblem) -> Cooperation:
    """Returns a new strategy object for one run. Isolation is migration along a topology that has no edges."""
    if chosen == "divide":
        parts = problem.decomposition()
        assert parts  # the settings have checked it
        return Divide(parts)
    if chosen == "merge":
        return Merge()
    if not isinstance(chosen, UserCode):
        return Migration()
    given = chosen.value
    kind = given if isinstance(given, type) else type(given)
    if not issubclass(kind, Cooperation) or inspect.isabstract(kind):
        raise InputError(f"--cooperation: got {given!r:.60}; allowed: a name, or an islands.Cooperation with `decide`")
    try:
        strategy = given() if given is kind else copy.deepcopy(given)
        vars(strategy).update(read_settings(chosen.settings, parameters_of(kind)))
    except InputError as error:
        raise InputError(f"--cooperation {kind.__name__}: {error}") from None
    except Exception as error:
        raise InputError(f"--cooperation: cannot make a {kind.__name__} for the run: {error!r}") from error
    return strategy
