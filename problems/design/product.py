"""Product design: a level for each attribute, so that the most customers prefer it to what they use now."""

from typing import Any, NamedTuple

import numpy as np

from problems.core.errors import whole_number
from problems.core.guard import EvaluationGuard
from problems.core.io.numbers import whole_units
from problems.core.io.tables import Header, Table, leading_rows
from problems.core.io.text import Document, is_number
from problems.core.jit.compile import Array, copy, implements, inline
from problems.core.moves import relabelling
from problems.core.offers import Offers
from problems.core.problem import BaseProblem
from problems.core.scores import Score, score_solution
from problems.core.spaces.basic import Categorical
from problems.core.traits import Structure, Traits

_CURRENT = ("current", "status quo", "status_quo")
_IDENTITY = ("", "id", "name", "customer", "respondent")


class Market(NamedTuple):
    """A customer's margin is the design's utility minus that of what they use now. They are won if it is positive."""

    utilities: Array  # a row per level, of all attributes in turn; a column per customer
    first_rows: Array  # per attribute, the row of its first level
    base_margins: Array  # per customer, minus the utility of what they use now
    margins: Array  # per customer, for the present solution
    scratch: Array  # the margins during a full evaluation


class ProductDesign(BaseProblem):
    type = "design"
    maximize = whole_costs = True

    def __init__(self, utilities: Array, current: Array, columns: Any, name: str = "design") -> None:
        """`columns` holds `attribute=level` for each row of `utilities`, attribute after attribute."""
        self.name, self.utilities, self.current, self.columns = name, utilities, current, list(map(str, columns))
        self.names: dict[str, list[str]] = {}
        for attribute, _, level in (column.partition("=") for column in self.columns):
            self.names.setdefault(attribute, []).append(level)
        sizes = np.array([len(levels) for levels in self.names.values()])
        # In whole units, so that rounding errors cannot turn a tie into a win.
        costs, base_margins, _ = whole_units(-utilities.ravel(), -current, "utilities")
        rows, work = -costs.reshape(utilities.shape), np.zeros((2, len(current)), np.int64)
        self.space, self.fitness = Categorical(sizes), Market(rows, sizes.cumsum() - sizes, base_margins, *work)

    @staticmethod
    def recognises(document: Document) -> bool:
        return _find_header(document) is not None

    @classmethod
    def read(cls, document: Document, decimal: str | None = None) -> "ProductDesign":
        if not (found := _find_header(document)):
            raise document.error("expected a header with `current`, and `attribute=level` for each utility")
        (header, cells), table = found, Table(document, found[0])
        levels: dict[str, dict[str, int]] = {}
        current = [index for index, name in enumerate(header.names) if name in _CURRENT]
        if len(current) != 1:
            raise document.error("one column must be `current`: the utility of what each customer uses", header.line)
        document.pass_over(range(header.line), prose=True)
        # One column may name the customers. Only the first may do so without a title.
        labels = [index for index, name in enumerate(header.names) if name in _IDENTITY and (name or not index)][:1]
        for index, cell in enumerate(cells):
            attribute, equals, level = (part.strip() for part in cell.partition("="))
            if equals and levels.setdefault(attribute, {}).setdefault(level, index) != index:
                raise document.error(f"the column {cell} appears twice", header.line)
            if equals or index in current + labels or not (cell or any(table.texts(index))):
                continue
            # A column of text is ignored. One of numbers is refused: it may hold weights, or a mistyped level.
            if header.names[index] not in _IDENTITY[1:] and _holds_numbers(table.texts(index)):
                raise document.error(f"the column {cell!r} is none of attribute=level, current, name", header.line)
            document.warn(f"the column {cell or index + 1!r} is not used", header.line)
        columns = {f"{attribute}={level}": index for attribute, own in levels.items() for level, index in own.items()}
        used = [*current, *columns.values()]
        table.settle_decimal_mark(used, decimal)
        values = table.numbers(used).T
        return cls(values[1:], values[0], columns, document.stem)

    @classmethod
    def generate(
        cls, size: int | str, levels: int | str = 10, customers: int | str = 200, seed: int | str = 1
    ) -> "ProductDesign":
        """Utilities are uniform, and each customer now uses a random design."""
        size, levels = whole_number("design:N", size, 1, 1000), whole_number("levels", levels, 1, 1000)
        customers = whole_number("customers", customers, 1, 50_000_000 // (size * levels))
        generator = np.random.default_rng(seed := whole_number("seed", seed, 0, 2**63))
        utilities = generator.integers(10**6, size=(size, levels, customers))
        current = np.take_along_axis(utilities, generator.integers(levels, size=(size, 1, customers)), 1).sum(axis=0)
        columns = [f"attribute {attribute}={level}" for attribute in range(size) for level in range(levels)]
        name = f"design:{size} levels={levels} customers={customers} seed={seed}"
        return cls(utilities.reshape(-1, customers), current[0], columns, name)

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        market, customers = self.fitness, len(self.current)
        model = market._replace(margins=market.margins.copy(), scratch=market.scratch.copy())
        terms = self.space.size * customers
        return relabelling.relabelling_offers(model, self.space.high + 1, meter, terms, customers, tenure=10)

    @property
    def traits(self) -> Traits:
        return Traits(Structure.ATTRIBUTES, self.space.size)

    def miniature(self) -> "ProductDesign":
        return ProductDesign.generate(4, 3, 10)

    def arrays(self) -> dict[str, Any]:
        described = {"columns": np.array(self.columns), "name": self.name}
        return {"utilities": self.utilities, "current": self.current, **described}


def _holds_numbers(texts: list[str]) -> bool:
    return any(texts) and all(is_number(text.replace(",", ".")) for text in texts if text)


def _find_header(document: Document) -> tuple[Header, list[str]] | None:
    for separator, rows in leading_rows(document):
        for line, cells in rows:
            header, levels = Header.of(separator, line, cells), sum("=" in cell[1:] for cell in cells)
            if levels > 1 and any(name in _CURRENT + _IDENTITY[1:] for name in header.names):
                return header, cells
    return None


@inline
def _add_up(market: Market, solution: Array, margins: Array) -> None:
    copy(market.base_margins, margins)
    for attribute in range(len(solution)):
        row = market.utilities[market.first_rows[attribute] + solution[attribute]]
        for customer in range(len(margins)):
            margins[customer] += row[customer]


@implements(score_solution, Market)
def score_design(market: Market, solution: Array) -> Score:
    _add_up(market, solution, market.scratch)
    won = 0
    for margin in market.scratch:
        won += margin > 0
    return 0.0, float(-won)


@implements(relabelling.tabulate, Market)
def tabulate(market: Market, solution: Array) -> None:
    _add_up(market, solution, market.margins)


@implements(relabelling.delta, Market)
def delta(market: Market, solution: Array, attribute: int, level: int) -> float:
    first, margins, lost = market.first_rows[attribute], market.margins, 0
    old, new = market.utilities[first + solution[attribute]], market.utilities[first + level]
    for customer in range(len(margins)):
        lost += (margins[customer] > 0) - (margins[customer] + new[customer] > old[customer])
    return float(lost)


@implements(relabelling.commit, Market)
def commit(market: Market, solution: Array, attribute: int, level: int) -> int:
    first = market.first_rows[attribute]
    old, new, solution[attribute] = (
        market.utilities[first + solution[attribute]],
        market.utilities[first + level],
        level,
    )
    for customer in range(len(old)):
        market.margins[customer] += new[customer] - old[customer]
    return len(old)
