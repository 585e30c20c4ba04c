"""Random instances of each family but routing. Each function gives a problem, and the value of a plain greedy rule."""

import numpy as np

import islands
from problems.assignment.hubs.problem import HubMedian
from problems.assignment.qap import QuadraticAssignment
from problems.design.product import ProductDesign
from problems.graphs.colouring import Colouring
from problems.graphs.maxcut import MaxCut
from problems.graphs.quadratic import Ising, Qubo
from problems.graphs.registers import RegisterAllocation
from problems.packing.binpacking import BinPacking
from problems.packing.selection import Auction, Knapsack, SetCover
from problems.scheduling.flexible.problem import FlexibleShop
from problems.scheduling.flowshop import FlowShop
from problems.scheduling.jobshop.problem import JobShop
from problems.scheduling.shop import Shop


class Draws:
    """Random choices, which are kept in `made` to describe the instance."""

    def __init__(self, seed, units=(1,)):
        self.generator, self.made = np.random.default_rng(seed), {}
        self.unit, self.skewed = self.pick("unit", *units), self.pick("skewed", False, True)

    def pick(self, name, *values):
        self.made[name] = values[self.generator.integers(len(values))]
        return self.made[name]

    def amounts(self, *shape):
        """Positive multiples of the unit. Skewed ones spread over three orders of magnitude."""
        shares = self.generator.random(shape)
        return np.ceil(1000**shares if self.skewed else 99 * shares) * self.unit

    def edges(self, size):
        """Between any nodes, between close ones, or mostly at a few hubs."""
        count = size * min(self.pick("degree", 2, 5, 20), size // 4)
        ends = self.generator.integers(size, size=(count, 2))
        match self.pick("graph", "random", "local", "hubs"):
            case "local":
                ends[:, 1] = (ends[:, 0] + ends[:, 1] % 15) % size
            case "hubs":
                ends[:, 1] = size * self.generator.random(count) ** 4
        return np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)


def grouped(keys, values, count):
    return np.split(values[np.argsort(keys, kind="stable")], np.bincount(keys, minlength=count).cumsum()[:-1])


def neighbours(size, edges):
    return grouped(edges.T.ravel(), edges[:, ::-1].T.ravel(), size)


def scored(problem, solution):
    value, violation = problem.evaluate(solution)
    assert violation < 1e-6 * abs(value) or not violation
    return problem, value


def flow_shop(draws, size):
    """The shortest job first for the flow time, and Palmer's slopes for the makespan."""
    times = draws.amounts(size, draws.pick("machines", 2, 5, 20))
    objective, slopes = draws.pick("objective", "makespan", "flowtime"), np.linspace(1, -1, times.shape[1])
    return scored(FlowShop(times, objective), np.argsort(times @ slopes if objective == "makespan" else times.sum(1)))


def dispatch(shop, priorities):
    """Of the operations that can start first, that of the lowest priority goes to the machine where it ends first."""
    choices = grouped(shop.options[:, 0].astype(int), shop.options[:, 1:], len(shop.jobs))
    times = np.full((len(shop.jobs) + 1, int(shop.options[:, 1].max()) + 1), np.inf)
    for row, own in zip(times, choices):
        row[own[:, 0].astype(int)] = own[:, 1]
    ready, free, following = shop.terms[:, 0].copy(), np.zeros(times.shape[1]), shop.firsts[:-1].copy()
    jobs, plan = np.arange(len(ready)), [[] for _ in ready]
    for _ in shop.jobs:
        starts = np.maximum(ready[:, None], free)
        machines = (starts + times[following]).argmin(axis=1)
        earliest = np.where(following < shop.firsts[1:], starts[jobs, machines], np.inf)
        job = np.where(earliest == earliest.min(), priorities[following], np.inf).argmin()
        plan[job].append([int(machines[job]), float(earliest[job])])
        ready[job] = free[machines[job]] = earliest[job] + times[following[job], machines[job]]
        following[job] += 1
    return plan


def work_left(shop):
    least = np.array([own.min() for own in grouped(shop.options[:, 0].astype(int), shop.options[:, 2], len(shop.jobs))])
    return np.concatenate([*(np.cumsum(own[::-1])[::-1] for own in shop.per_job(least)), [0]])


def job_shop(draws, size):
    """The job with the most work left goes first."""
    machines = draws.pick("machines", 3, 5, 15)
    routes = draws.generator.random((max(size // machines, 2), machines))
    routes = (routes + draws.pick("flow", 0, 0.2) * np.arange(machines)).argsort().ravel()
    jobs = np.arange(len(routes)) // machines
    shop = Shop(jobs, np.column_stack((np.arange(len(jobs)), routes, draws.amounts(len(jobs)))))
    starts = [[start for _, start in job] for job in dispatch(shop, -work_left(shop))]
    return scored(JobShop(np.column_stack((jobs, shop.options[:, 1:]))), starts)


def flexible_shop(draws, size):
    """As a job shop, or with due times the job that is due first."""
    machines, length = draws.pick("machines", 3, 10), draws.pick("length", 1, 3, 8)
    count, choices = max(size // length, 2), draws.pick("choices", 1, 2, 3)
    allowed = draws.generator.random((count * length, machines)).argsort()[:, :choices]
    options = np.column_stack(
        (np.arange(allowed.size) // choices, np.sort(allowed).ravel(), draws.amounts(allowed.size))
    )
    horizon = options[:, 2].sum() / choices / machines / draws.unit
    releases = (draws.pick("releases", 0, 0.8) * horizon * draws.generator.random(count)).round()
    dues = releases + (draws.pick("slack", 0.2, 1) * horizon * draws.generator.random(count)).round()
    weights = draws.generator.integers(1, 1 + draws.pick("weights", 1, 9), count)
    dates = np.column_stack((releases * draws.unit, dues * draws.unit, weights))
    shop = Shop(np.arange(count * length) // length, options, dates, draws.pick("objective", "makespan", "tardiness"))
    priorities = -work_left(shop) if shop.objective == "makespan" else np.append(dates[shop.jobs, 1], 0)
    return scored(FlexibleShop(shop), dispatch(shop, priorities))


def distances(draws, size):
    points = draws.generator.random((size, 2))
    return (100 * np.linalg.norm(points[:, None] - points, axis=2)).round()


def assignment(draws, size):
    """The busiest facility is placed first, where it adds the least."""
    flow = draws.amounts(size, size) * (draws.generator.random((size, size)) < draws.pick("density", 3 / size, 0.3, 1))
    flow, distance = (flow + flow.T) * (1 - np.eye(size)), distances(draws, size)
    order, places = np.argsort(-flow.sum(1)), np.zeros(size, int)
    for count, facility in enumerate(order):
        placed = order[:count]
        costs = flow[facility, placed] @ distance[places[placed]] + 1e-9 * draws.unit * distance.sum(1)
        costs[places[placed]] = np.inf
        places[facility] = costs.argmin()
    return scored(QuadraticAssignment(flow, distance), places)


def hubs(draws, size):
    """Hubs are opened one by one where they shorten access most, and each node uses the nearest."""
    flows, costs, opened = (
        np.outer(draws.amounts(size), draws.generator.integers(1, 9, size)),
        distances(draws, size),
        [],
    )
    costs += 1 - np.eye(size)
    for _ in range(draws.pick("hubs", 2, 5, size // 5)):
        nearest = costs[opened].min(axis=0, initial=np.inf)
        opened.append(int((np.minimum(costs, nearest) @ (flows.sum(0) + flows.sum(1))).argmin()))
    factors = np.array([1, draws.pick("transfer", 0.2, 0.75), 1])
    problem = HubMedian(flows, costs, len(opened), factors, np.zeros((0, 2)))
    return scored(problem, np.array(opened)[costs[opened].argmin(axis=0)])


def first_free(size, edges, order, most):
    """Each node in turn takes the lowest colour from 1 that no neighbour has, or 0 if there is none."""
    near, colours = neighbours(size, edges), np.zeros(size, int)
    for node in order:
        taken = set(colours[near[node]].tolist())
        colours[node] = next((colour for colour in range(1, most + 1) if colour not in taken), 0)
    return colours


def colouring(draws, size):
    """The node with the most neighbours goes first."""
    edges = draws.edges(size)
    order = np.argsort(-np.bincount(edges.ravel(), minlength=size))
    return scored(Colouring(size, edges), first_free(size, edges, order, size) - 1)


def registers(draws, size):
    edges, costs, count = draws.edges(size), draws.amounts(size), draws.pick("registers", 1, 3, 8)
    order = np.argsort(-costs / (1 + np.bincount(edges.ravel(), minlength=size)))
    return scored(RegisterAllocation(costs, edges, count), first_free(size, edges, order, count))


def cut(draws, size):
    """Each variable in turn takes the value that is best with those before it."""
    edges, kind = draws.edges(size), draws.pick("kind", "maxcut", "qubo", "ising")
    signed = kind != "maxcut" or draws.pick("signed", False, True)
    weights, fields = (draws.amounts(n) * draws.generator.choice([1 - 2 * signed, 1], n) for n in (len(edges), size))
    fields, values = fields * (kind != "maxcut"), np.zeros(size, int)
    for node, own in enumerate(grouped(edges[:, 1], np.arange(len(edges)), size)):
        values[node] = 1 if fields[node] + weights[own] @ values[edges[own, 0]] < 0 else 0 if kind == "qubo" else -1
    if kind == "maxcut":
        return scored(MaxCut(size, edges, weights), values.clip(0))
    terms = np.vstack((np.column_stack((edges, weights)), np.column_stack((*[np.arange(size)] * 2, fields))))
    return scored((Qubo if kind == "qubo" else Ising)(size, terms), values)


def constraints(draws, size):
    """Each variable in turn takes the value that breaks the fewest constraints."""
    values = draws.pick("values", 2, 5, 15)
    problem = islands.load(f"csp:{size}", values=values, share=min(draws.pick("share", 1, 4, 12) / size, 0.5))
    near, labels, clashes = neighbours(size * values, problem.pairs), [], np.zeros(size * values)
    for variable in range(size):
        labels.append(int(clashes[variable * values :][:values].argmin()))
        clashes[near[variable * values + labels[-1]]] += 1
    return problem, problem.evaluate(labels)[0]


def packing(draws, size):
    """First fit, with the largest item first."""
    low, high = draws.pick("sizes", (1, 1000), (200, 500), (1, 100), (300, 700))
    sizes, room, bins = draws.generator.integers(low, high, size), np.full(size, 1000), np.zeros(size, int)
    for item in np.argsort(-sizes):
        bins[item] = (room >= sizes[item]).argmax()
        room[bins[item]] -= sizes[item]
    return scored(BinPacking((sizes * draws.unit).round(9), round(1000 * draws.unit, 9)), bins)


def knapsack(draws, size):
    """By the ratio of profit to weight."""
    weights = draws.amounts(draws.pick("limits", 1, 3, 20), size).round(9)
    limits = (weights.sum(axis=1) * draws.pick("tightness", 0.05, 0.5, 0.9)).round(3 if draws.unit >= 0.01 else 9)
    profits = draws.amounts(size) + draws.pick("correlation", 0, 5) * weights.sum(axis=0)
    chosen, room = np.zeros(size, int), limits.copy()
    for item in np.argsort(-profits / (weights.T @ (1 / limits))):
        if (weights[:, item] <= room).all():
            chosen[item], room = 1, room - weights[:, item]
    return scored(Knapsack.dense(profits, weights, limits), chosen)


def bundles(draws, size):
    """Pairs of an element and a set that holds it. Each element is in some set, and each set has some element."""
    elements = max(int(size * draws.pick("elements", 0.1, 0.5, 2)), 3)
    sets = np.repeat(np.arange(size), draws.generator.integers(1, draws.pick("largest", 4, 20), size))
    rows = np.append(draws.generator.integers(elements, size=len(sets)), np.arange(elements))
    pairs = np.unique(np.column_stack((rows, np.append(sets, draws.generator.integers(size, size=elements)))), axis=0)
    return pairs, grouped(pairs[:, 1], pairs[:, 0], size), elements


def cover(draws, size):
    """The column with the least cost for each row that it newly covers."""
    pairs, rows_of, elements = bundles(draws, size)
    costs = draws.amounts(size) if draws.pick("weighted", False, True) else np.ones(size)
    columns_of, gains = grouped(pairs[:, 0], pairs[:, 1], elements), np.bincount(pairs[:, 1])
    chosen, covered = np.zeros(size, int), np.zeros(elements, bool)
    while gains.any():
        chosen[column := (gains / costs).argmax()] = 1
        for row in rows_of[column][~covered[rows_of[column]]]:
            covered[row] = True
            gains[columns_of[row]] -= 1
    return scored(SetCover.of_columns(costs, pairs), chosen)


def auction(draws, size):
    """By the price for each good."""
    pairs, goods_of, elements = bundles(draws, size)
    counts, chosen, sold = np.bincount(pairs[:, 1]), np.zeros(size, int), np.zeros(elements, bool)
    prices = draws.amounts(size) * counts ** draws.pick("power", 0, 1)
    for bid in np.argsort(-prices / counts):
        if not sold[goods_of[bid]].any():
            chosen[bid], sold[goods_of[bid]] = 1, True
    return scored(Auction.of_bids(prices, pairs), chosen)


def design(draws, size):
    """Each attribute takes the level with the highest mean utility."""
    levels, customers = draws.pick("levels", 2, 5), draws.pick("customers", 30, 300)
    utilities = (
        draws.amounts(size, levels, customers) + draws.pick("taste", 0, 1) * draws.amounts(size, levels, 1)
    ).round(9)
    current = np.quantile(utilities, draws.pick("rival", 0.5, 0.7, 0.85), axis=1).sum(axis=0).round(9)
    columns = [f"{attribute}={level}" for attribute in range(size) for level in range(levels)]
    problem = ProductDesign(utilities.reshape(-1, customers), current, columns)
    return scored(problem, utilities.mean(axis=2).argmax(axis=1))


FAMILIES = {
    family.__name__: family
    for family in (
        *(flow_shop, job_shop, flexible_shop, assignment, hubs, colouring, registers, cut, constraints),
        *(packing, knapsack, cover, auction, design),
    )
}
