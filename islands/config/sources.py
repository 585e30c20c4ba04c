"""Where problems come from: instance files, built-in names, Python files and experiments."""

import contextlib
import importlib.util
import os
import re
import sys
import tomllib
import traceback
from pathlib import Path
from typing import Any

from islands.config.options import OPTIONS, USER_CODE
from problems import catalogue
from problems.core.errors import InputError, one_of
from problems.core.io.text import read_text
from problems.core.jit.sharing import USER_FILE
from problems.core.problem import BaseProblem
from problems.core.warning import collect_warnings, warn
from problems.custom.libraries import from_library
from problems.custom.program import program_problem

IN_PYTHON_FILE = re.compile(r"(.+?\.py):(\w+)(.*)", re.DOTALL)
_FILE_OPTIONS = {"fleet", "times", "distances"}  # of a problem
_OWN_KEYS = ("problem", "type", "set", "out", "variables", "program")  # of an experiment, besides the options


def load(path: Any, type: str | None = None, **options: Any) -> BaseProblem:
    """Reads or builds a problem, which can then be passed to `solve` or `compare`.

    `islands list problems` shows the file types and the built-in problems, with their options.

    Args:
        path: An instance file, a built-in name such as "rastrigin:30", an experiment file with a program, or
            "file.py:name". In the last form, the name is that of a `Problem` in the file, or of a function that
            returns one. A problem of pymoo or pygmo is taken too, here and in such a file.
        type: The kind of problem in an instance file. It is needed only where the content leaves a doubt. For
            pymoo's whole numbers it may be "permutation" or "integer".
        **options: The problem's own options, such as `instance="car1"` or `rounding="none"`. For a function in a Python
            file, they are its arguments.

    Returns:
        The problem. Its `evaluate(solution)` gives the value and the constraint violation of a solution.

    Raises:
        InputError: If the file cannot be read or understood, or if a name or an option is wrong.
    """
    if not isinstance(path, str | os.PathLike):
        if not options and (adapted := from_library(path, type)):
            return adapted
        allowed = "an islands.Problem, a path or a built-in name, or without options a problem of pymoo or pygmo"
        raise InputError(f"problem: got {path!r:.60}; allowed: {allowed}")
    with collect_warnings() as warnings:
        problem = _load(os.path.expanduser(path), type, options)
    problem.warnings = tuple(warnings)
    for warning in warnings:
        warn(warning)
    return problem


def _load(source: str, type: str | None, options: dict[str, Any]) -> BaseProblem:
    if source.lower().endswith(".toml"):
        return _program(Path(source), options)
    if source.endswith(".py"):
        raise InputError(f"{source}: add the name of the problem in it, as in {source}:problem")
    if not (match := IN_PYTHON_FILE.fullmatch(source)):
        return catalogue.load(source, type, options)
    found = from_python_file(Path(match[1]), match[2] + match[3])
    if callable(found):
        try:
            found = found(**{key: _literal(value) for key, value in options.items()})
        except Exception as error:
            raise InputError(f"{source} is no islands.Problem, and calling it failed: {error!r}") from error
    elif options:
        raise InputError(f"--set {', '.join(options)}: {source} has no options; a function that returns it can")
    if adapted := from_library(found, type):
        found, options = adapted, options | ({"type": type} if type else {})
    if not isinstance(found, BaseProblem):
        raise InputError(f"{source}: got {found!r:.60}; allowed: an islands.Problem, or a function that returns one")
    found.source = f"{Path(match[1]).resolve()}:{match[2]}", options
    return found


def _program(path: Path, options: dict[str, Any]) -> BaseProblem:
    tables = read_toml(path)
    try:
        if options:
            raise InputError(f"--set {', '.join(options)}: a program has no options")
        problem = program_problem(tables.get("variables"), tables.get("program"), path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    problem.source = str(path.resolve()), {}
    return problem


def from_python_file(path: Path, name: str) -> Any:
    """Runs a Python file, and returns its global of this name.

    The module gets a unique name, so that a file called problems.py does not clash with our package.
    """
    read_text(path)
    module_name = f"{USER_FILE}{re.sub(r'[^0-9A-Za-z]', '_', str(path.resolve()))}"
    spec = importlib.util.spec_from_file_location(module_name, path.resolve())
    assert spec and spec.loader
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import the modules beside it
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    names = [key for key in vars(module) if not key.startswith("__")]
    return getattr(module, one_of(f"{path}: name", name, names))


def _literal(value: Any) -> Any:
    if isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
    return value


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def read_experiment(path: Path) -> dict[str, Any]:
    """Returns the keywords for `solve` that a TOML file holds. Paths in it are relative to its folder."""
    values: dict[str, Any] = {}
    for written, value in read_toml(path).items():
        key = one_of(f"{path}: key", written.lower().replace("-", "_"), [*_OWN_KEYS, *OPTIONS])
        if key in values:
            raise InputError(f"{path}: {written} appears twice")
        values[key] = value
    if [values.pop(key) for key in ("variables", "program") if key in values]:
        if "problem" in values:
            raise InputError(f"{path}: it has both a problem and a program; allowed: one of them")
        values["problem"] = path.name
    for key, kind in (("problem", str), ("out", str), ("set", dict)):
        if not isinstance(values.get(key, None if key == "problem" else kind()), kind):
            allowed = "a table" if kind is dict else "text"
            raise InputError(f"{path}: {key} is {values.get(key, 'missing')}; allowed: {allowed}")
    if values["problem"].partition(":")[0] not in catalogue.BUILT_IN:
        values["problem"] = str(path.parent / os.path.expanduser(values["problem"]))
    for key in values.get("set", {}).keys() & _FILE_OPTIONS:
        if isinstance(file := values["set"][key], str) and not IN_PYTHON_FILE.match(values["problem"]):
            values["set"][key] = str(path.parent / os.path.expanduser(file))
    return anchor_paths(values, path)


def anchor_paths(values: dict[str, Any], path: Path) -> dict[str, Any]:
    """Resolves the paths of starting solutions and other files relative to the folder of the file `path`."""

    def anchored(name: Any) -> Any:
        return path.parent / os.path.expanduser(name) if isinstance(name, str) else name

    def anchored_code(item: Any) -> Any:
        return str(anchored(item.strip())) if isinstance(item, str) and IN_PYTHON_FILE.match(item) else item

    found = {name: anchored_code(values[name]) for name in values.keys() & USER_CODE}
    for name in values.keys() & {"start", "out"}:
        found[name] = list(map(anchored, given)) if isinstance(given := values[name], list) else anchored(given)
    if isinstance(files := values.get("files"), str | list):
        names = files.split(",") if isinstance(files, str) else files
        found["files"] = [anchored(str(name).strip()) for name in names]
    if isinstance(algorithms := values.get("algorithms"), str | list):
        listed = algorithms.split(",") if isinstance(algorithms, str) else algorithms
        found["algorithms"] = list(map(anchored_code, listed))
    return values | found
