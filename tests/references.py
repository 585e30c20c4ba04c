"""Costs in plain Python, written from the definitions and sharing nothing with the kernels."""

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
}
