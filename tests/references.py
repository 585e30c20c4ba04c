"""Costs in plain Python, written from the definitions and sharing nothing with the kernels."""

import itertools
import math


def geographic(first, second):
    def radians(value):
        return 3.141592 * (int(value) + 5 * (value - int(value)) / 3) / 180

    (north, east), (other_north, other_east) = map(radians, first), map(radians, second)
    q1, q2, q3 = math.cos(east - other_east), math.cos(north - other_north), math.cos(north + other_north)
    return int(6378.388 * math.acos(min(1, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3))) + 1)


def pseudo_euclidean(first, second):
    exact = math.sqrt(sum((a - b) ** 2 for a, b in zip(first, second)) / 10)
    return int(exact + 0.5) + (int(exact + 0.5) < exact)


METRICS = {
    "EUC_2D": lambda first, second: int(math.dist(first, second) + 0.5),
    "EUC_3D": lambda first, second: int(math.dist(first, second) + 0.5),
    "CEIL_2D": lambda first, second: math.ceil(math.dist(first, second)),
    "MAN_2D": lambda first, second: int(sum(abs(a - b) for a, b in zip(first, second)) + 0.5),
    "MAX_2D": lambda first, second: max(int(abs(a - b) + 0.5) for a, b in zip(first, second)),
    "ATT": pseudo_euclidean,
    "GEO": geographic,
}


def tour_length(distance, tour):
    return sum(distance(tour[index - 1], tour[index]) for index in range(len(tour)))


def assignment_cost(flow, distance, places):
    return sum(flow[i][j] * distance[places[i]][places[j]] for i in range(len(flow)) for j in range(len(flow)))


def finishing_times(times, order):
    free, finished = [0] * len(times[0]), []
    for job in order:
        ready = 0
        for machine, duration in enumerate(times[job]):
            ready = free[machine] = max(ready, free[machine]) + duration
        finished.append(ready)
    return finished


def route_score(instance, distance, routes):
    """The violation and the objective. A vehicle that is late is served as if it were just in time."""
    demand, ready, due, service = instance.stops.T.tolist()
    deadline = min(due[0], ready[0] + (instance.limit or math.inf))
    length = profit = arrivals = violation = 0
    for number, route in enumerate(routes):
        clock, load, before, offset = ready[0], 0, 0, 0
        for node in [*route, 0] if route else ():
            length += distance(before, node)
            clock, before = max(clock + distance(before, node), ready[node]), node
            if node:
                violation, load, arrivals = (
                    violation + max(clock - due[node], 0),
                    load + demand[node],
                    arrivals + offset + clock,
                )
                clock = min(clock, due[node]) + service[node]
                if instance.profits is not None:
                    profit += instance.profits[number // instance.vehicles][node]
            else:
                violation += max(clock - deadline, 0) + max(load - (instance.capacity or math.inf), 0)
                clock, load, offset = ready[0], 0, offset + clock
    if instance.profits is not None:
        return violation, profit
    violation += len(demand) - len({0}.union(*routes))
    return violation, arrivals if instance.objective == "arrivals" else length


def makespan(jobs, starts):
    """`jobs` has pairs of machine and time. The schedule must be feasible, and no operation may wait for nothing."""
    spans = [
        (machine, start, start + time) for job, own in zip(jobs, starts) for (machine, time), start in zip(job, own)
    ]
    for (machine, start, end), (other, later, last) in itertools.combinations(spans, 2):
        assert machine != other or end <= later or last <= start
    for job, own in zip(jobs, starts):
        assert all(start + time <= following for (_, time), start, following in zip(job, own, own[1:]))
    assert {start for _, start, _ in spans} <= {0} | {end for _, _, end in spans}
    return max(end for _, _, end in spans)


def _rana(a, b):
    plus, minus = math.sqrt(abs(b + a + 1)), math.sqrt(abs(b - a + 1))
    return a * math.cos(plus) * math.sin(minus) + (1 + b) * math.sin(plus) * math.cos(minus)


def _egg_holder(a, b):
    return -(b + 47) * math.sin(math.sqrt(abs(b + 47 + a / 2))) - a * math.sin(math.sqrt(abs(a - (b + 47))))


FUNCTIONS = {
    "sphere": lambda x: sum(v * v for v in x),
    "rosenbrock": lambda x: sum(100 * (b - a * a) ** 2 + (a - 1) ** 2 for a, b in zip(x, x[1:])),  # noqa: RUF007
    "rastrigin": lambda x: sum(v * v - 10 * math.cos(2 * math.pi * v) + 10 for v in x),
    "ackley": lambda x: (
        20
        + math.e
        - 20 * math.exp(-0.2 * math.sqrt(sum(v * v for v in x) / len(x)))
        - math.exp(sum(math.cos(2 * math.pi * v) for v in x) / len(x))
    ),
    "griewank": lambda x: (
        1 + sum(v * v for v in x) / 4000 - math.prod(math.cos(v / math.sqrt(i)) for i, v in enumerate(x, 1))
    ),
    "schwefel": lambda x: 418.9828872724338 * len(x) - sum(v * math.sin(math.sqrt(abs(v))) for v in x),
    "michalewicz": lambda x: -sum(math.sin(v) * math.sin(i * v * v / math.pi) ** 20 for i, v in enumerate(x, 1)),
    "step": lambda x: sum(math.floor(v + 0.5) ** 2 for v in x),
    "rana": lambda x: sum(map(_rana, x, x[1:])),
    "egg-holder": lambda x: sum(map(_egg_holder, x, x[1:])),
}


def dominates(first, second):
    """Of rows of a violation and costs."""
    if first[0] != second[0]:
        return first[0] < second[0]
    return all(a <= b for a, b in zip(first, second)) and tuple(first) != tuple(second)


def non_dominated(rows):
    rows = set(map(tuple, rows))
    return {row for row in rows if not any(dominates(other, row) for other in rows)}
