"""Job shop files: JSPLIB's and OR-Library's rows of `machine time` pairs, and Taillard's two matrices."""

import re

import numpy as np

from problems.core.errors import InputError, first_true
from problems.core.io.text import Document
from problems.core.jit.compile import Array
from problems.scheduling.files import choose_block, find_blocks, read_shape, without_comments
from problems.scheduling.shop import MOST_OPERATIONS

_TAILLARD_HEADER = 6  # jobs, machines, two seeds and two bounds
_TAILLARD = re.compile(r"\s*nb\s+of\s+jobs\s*,", re.IGNORECASE)
_CAPTION = re.compile(r"\s*(times|machines)\s*$", re.IGNORECASE)


def is_job_shop(document: Document) -> bool:
    """Whether the file looks like a job shop. Only its name tells that if all jobs visit the machines in order."""
    if any(_TAILLARD.match(line) for line in document.lines[:200]):
        return True
    document = without_comments(document)
    try:
        block = next(iter(find_blocks(document).values()))
        lines = [line for line in document.lines[block.start : block.stop] if line.strip()]
        if len(lines) < 2 or len(lines[0].split()) != 2:
            return False
        rows = [[float(word) for word in line.split()] for line in lines]
    except ValueError:
        return False
    if not 0 < rows[0][1] <= len(rows[1]) * len(rows):
        return False
    machines, routes = int(rows[0][1]), [row[::2] for row in rows[1:]]
    permutations = (list(range(machines)), list(range(1, machines + 1)))
    if len(rows[1]) == machines and len(rows) == 1 + 2 * rows[0][0] and sorted(rows[-1]) in permutations:
        return True
    paired = all(len(row) % 2 == 0 for row in rows[1:-1]) and all(0 <= each <= machines for each in routes[0])
    ragged = len(rows) == 1 + rows[0][0] and len({len(row) for row in rows[1:]}) > 1
    meant = document.suffix in (".jsp", ".jss") or any(route != sorted(route) for route in routes)
    return paired and (len(rows[1]) == 2 * machines or ragged) and meant


def read_instance(document: Document, instance: str | int | None) -> tuple[str, Array]:
    """The name, and a row of job, machine and time per operation."""
    document = without_comments(document)
    captions = {
        number: match[1].lower() for number, line in enumerate(document.lines) if (match := _CAPTION.match(line))
    }
    document = document.without_lines(_CAPTION.match)
    name, block = choose_block(document, instance, _TAILLARD)
    lines = [number for number in range(block.start, block.stop) if document.lines[number].strip()]
    header = len(document.lines[lines[0]].split()) if lines and block.header > 2 else 2
    values, jobs, machines = read_shape(document, block._replace(header=header))
    lengths = np.array([len(document.lines[number].split()) for number in lines[1:]])
    indices, what = np.arange(header, len(values)), f"a shop of {jobs} jobs and {machines} machines"
    tables = [caption for number, caption in captions.items() if block.start <= number < block.stop]
    if header > _TAILLARD_HEADER:
        message = f"only the first {_TAILLARD_HEADER} numbers of this line are known; remove the rest"
        raise document.error(message, lines[0])
    if header == 2 and len(lengths) == jobs:
        document.expect(len(values) - lengths.sum(), 2, "the line `jobs machines`", block.start, block.stop)
    if len(lengths) != jobs or (lengths % 2).any() or block.header > 2:
        document.expect(len(values), header + 2 * jobs * machines, what, block.start, block.stop)
        if tables == ["machines", "times"]:
            indices = indices.reshape(2, -1).T.ravel()
        elif (
            block.header > 2
            or tables == ["times", "machines"]
            or (lengths.tolist() == [machines] * 2 * jobs and _lists_routes(values[-jobs * machines :], jobs))
        ):
            indices = indices.reshape(2, -1)[::-1].T.ravel()
        lengths = np.full(jobs, 2 * machines)
    elif lengths[-1] < lengths[0] and (lengths[:-1] == 2 * machines).all():
        document.expect(len(values), header + 2 * jobs * machines, what, block.start, block.stop)
    # By now, `indices` points to a machine and a time in turn, whichever layout the file has.
    routes, times = values[indices[::2]], values[indices[1::2]]
    first = int(routes.min() >= 1 and routes.max() >= machines)
    if (index := first_true((routes - first >= machines) | (routes != np.round(routes)))) is not None:
        message = f"machine {routes[index]:g} is not one of {first} to {machines - 1 + first}"
        raise document.error(message, document.line_of(indices[2 * index], block.start))
    if len(times) > MOST_OPERATIONS:
        raise InputError(f"there are {len(times):,} operations; allowed: at most {MOST_OPERATIONS:,}")
    return name, np.column_stack((np.repeat(np.arange(jobs), lengths // 2), routes - first, times))


def _lists_routes(values: Array, jobs: int) -> bool:
    """Whether each job's row is a permutation of consecutive numbers, as in a matrix of machines."""
    routes = np.sort(values.reshape(jobs, -1), axis=1)
    return bool((routes - routes[:, :1] == np.arange(routes.shape[1])).all())
