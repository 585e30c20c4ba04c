"""Which row of a table of stops is the depot."""

import re

import numpy as np

from problems.core.io.columns import IGNORE, Columns
from problems.core.io.tables import Table
from problems.core.warning import warn
from problems.routing.fleet.instance import Instance
from problems.routing.fleet.network import DEMAND, SERVICE

_DEPOT = re.compile(r"(?<![a-z])(d[eé]p[oô]t|warehouse)(?![a-z])")
_YES, _NO = {"1", "1.0", "true", "yes", "y", "x", "depot"}, {"", "-", "0", "0.0", "false", "no", "n"}
_ROLE = re.compile(r"(\w+ )?(type|kind|role|category|id)")


def take_marked_rows(columns: Columns, table: Table) -> list[int]:
    """The rows that are marked as depots, by a column called `depot` or by that word in a column such as `type`."""
    if column := columns.take("depot"):
        texts = [text.casefold() for text in table.texts(column.number)]
        if set(texts) <= _YES | _NO and not (len(texts) > 1 and set(texts) <= _YES):
            return [row for row, text in enumerate(texts) if text in _YES]
        if len(set(texts) - {"", "-"}) > 1:
            way_out = columns.setting((IGNORE, column.title))
            raise columns.error(f"the column {column.title!r} names several depots; allowed: one, or {way_out}")
        columns.rest.append(column)
    rows: set[int] = set()
    for column in [column for column in columns.rest if _ROLE.fullmatch(column.words)]:
        texts = [text.casefold() for text in table.texts(column.number)]
        rows.update(row for row, text in enumerate(texts) if re.fullmatch(r"depot[ _-]?\d*", text))
        if "depot" in texts and set(texts) <= {"", "depot", "customer", "client", "stop", "delivery"}:
            columns.rest.remove(column)
    return sorted(rows)


def put_depot_first(instance: Instance, marked: list[int]) -> None:
    """Moves the depot to row 0. It is the row that is marked, or else the one named like a depot, or else the first."""
    names = [name.casefold() for name in instance.names or ()]
    idle = instance.stops[:, [DEMAND, SERVICE]].sum(axis=1) == 0
    idle &= True if instance.profits is None else instance.profits.sum(axis=0) == 0
    # A customer may have a word such as "warehouse" in its name, but then it has a demand, service or profit.
    called = [row for row, name in enumerate(names) if name == "depot" or (idle[row] and _DEPOT.search(name))]
    depots = marked or called
    if len(depots) > 1:
        lines = " and ".join(str(instance.lines[row] + 1) for row in depots[:2])
        advice = "" if marked else "; if one is a customer, rename it"
        raise instance.fault(depots[1], f"is a second depot: see the lines {lines}; allowed: one depot{advice}")
    depot = depots[0] if depots else 0
    if depot and not marked and names[depot] != "depot" and idle[0]:
        # The first row could be a depot too, and being first is stronger evidence than a word in a name.
        depot = 0
    for row in called:
        if row != depot and instance.names:
            warn(f"{instance.names[row]!r} is visited as a customer; the depot is {instance.names[depot]!r}")
    order = np.array([depot, *range(depot), *range(depot + 1, len(idle))])
    instance.values = instance.values[order][:, order if instance.metric == "EXPLICIT" else slice(None)]
    instance.stops, instance.lines = instance.stops[order], [instance.lines[row] for row in order]
    instance.profits = None if instance.profits is None else instance.profits[:, order]
    if instance.names or depot:
        instance.names = [instance.names[row] if instance.names else str(row + 1) for row in order]
