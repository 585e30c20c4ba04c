"""Packing a plan, with the user's own code, for processes that share no files with this one."""

import contextlib
import site
import sys
import sysconfig
from types import ModuleType

from islands.engine.messages import Plan
from islands.packages import PRIVATE
from problems.core.errors import InputError


def pack(plan: Plan) -> bytes:
    from ray import cloudpickle

    with contextlib.ExitStack() as stack, contextlib.suppress(Exception):
        for module in _local_modules():
            if module.__name__ not in cloudpickle.cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(plan)
    try:  # a local module holds something that cannot travel; on one machine, workers can import it instead
        return cloudpickle.dumps(plan)
    except Exception as error:
        raise InputError(
            f"{plan.problem.name} cannot be sent to Ray's workers: {error}."
            " Create that object inside the fitness, or use --engine inline"
        ) from error


def _local_modules() -> list[ModuleType]:
    """The Python modules in use that are neither installed nor ours."""
    paths = sysconfig.get_paths()
    installed = (
        paths["stdlib"],
        paths["purelib"],
        paths["platlib"],
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not file.startswith(installed)
        and "site-packages" not in file
        and name == module.__name__
        and name.partition(".")[0] not in ("islands", "__main__", *PRIVATE)
    ]
