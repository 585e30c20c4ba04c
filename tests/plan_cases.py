"""Random rich fleets and flexible shops, each with a plain reference that knows only what the user gave."""

import itertools
import math

import numpy as np

import islands
from problems.scheduling.flexible.problem import FlexibleShop
from problems.scheduling.shop import Shop

RICH = ("everything", "backhauls", "vehicles", "prizes")


def rich_arguments(kind, size, seed):
    """The keywords for `islands.routing`."""
    generator, depots = np.random.default_rng(seed), 3 if kind in ("everything", "vehicles") else 1
    total, served = depots + size, np.arange(depots + size) >= depots
    demands, others = generator.integers(1, 20, (2, total, 2)) * served[:, None]
    opens = generator.integers(0, 200, total) * served
    windows = np.column_stack((opens, np.where(served, opens + generator.integers(120, 180, total), 600)))
    places, many = {"points": generator.integers(0, 60, (total, 2))}, size // 3 + 1
    prizes = generator.integers(1, 90, total) * served
    if kind == "backhauls":
        back = (generator.random(total) < 0.4) & (np.arange(total) > 1)
        loads = {"demands": demands[:, 0] * ~back, "backhauls": others[:, 0] * back}
        return places | loads | {"capacity": 60, "rounding": "tsplib"}
    if kind == "prizes":
        return places | {
            "demands": demands[:, 0],
            "capacity": 50,
            "windows": windows,
            "service": 5,
            "prizes": prizes,
            "rounding": "tenths",
        }
    fleet = [
        {"name": "truck", "count": many, "capacity": (70, 60), "fixed_cost": 40, "distance_cost": 1.5},
        {"name": "van", "count": 2, "depot": 1, "end": 2, "capacity": (30, 45), "shift": (50, 300)},
        {"name": "bike", "count": many, "depot": 2, "end": "open", "capacity": (15, 15), "limit": 90},
        {"name": "spare", "depot": 1, "end": 2, "capacity": (30, 45), "shift": (50, 300)},
    ]
    if kind == "vehicles":
        fleet = [each | {"capacity": each["capacity"][0], "shift": (0, math.inf), "limit": math.inf} for each in fleet]
        return places | {"depots": 3, "demands": demands[:, 0], "fleet": fleet}
    matrices = dict(zip(("distances", "times"), generator.integers(1, 60, (2, total, total))))
    times = {"windows": windows, "service": 5, "prizes": prizes * (generator.random(total) < 0.5)}
    return matrices | times | {"depots": 3, "demands": demands, "pickups": others // 2, "fleet": fleet}


class Roads:
    """A rich instance, read straight from the keywords."""

    def __init__(self, given):
        self.given, self.depots = given, given.get("depots", 1)
        self.size = size = len(given["demands"])
        self.deliveries = np.reshape(given["demands"], (size, -1))
        self.pickups = np.reshape(given.get("pickups", given.get("backhauls", 0 * self.deliveries)), (size, -1))
        self.windows, self.prizes = given.get("windows", [(0, math.inf)] * size), given.get("prizes", [0] * size)
        usual = {"depot": 0, "capacity": given.get("capacity"), "fixed_cost": 0, "distance_cost": 1}
        usual |= {"shift": (0, math.inf), "limit": math.inf, "name": "vehicle"}
        kinds = given.get("fleet", [{"count": size}])
        self.vehicles = [usual | kind for kind in kinds for _ in range(kind.get("count", 1))]

    def distance(self, one, other):
        if "distances" in self.given:
            return self.given["distances"][one, other] * (one != other)
        exact = math.dist(*self.given["points"][[one, other]])
        return {"tsplib": int(exact + 0.5), "tenths": int(10 * exact) / 10}.get(self.given.get("rounding"), exact)

    def time(self, one, other):
        return self.given["times"][one, other] if "times" in self.given else self.distance(one, other)

    def service(self, node):
        return self.given.get("service", 0) * (node >= self.depots)

    def nodes(self, vehicle, route):
        end = vehicle.get("end", vehicle["depot"])
        return [vehicle["depot"], *route, *([] if end == "open" else [end])]

    def score(self, routes):
        unserved = set(range(self.depots, self.size)).difference(*routes)
        cost, violation = sum(self.prizes[node] for node in unserved), sum(self.prizes[node] == 0 for node in unserved)
        for vehicle, route in zip(self.vehicles, routes):
            if route:
                length = sum(itertools.starmap(self.distance, itertools.pairwise(self.nodes(vehicle, route))))
                cost += vehicle["fixed_cost"] + vehicle["distance_cost"] * length
                violation += self._overload(vehicle, route) + self._lateness(vehicle, route)
        return violation, cost

    def _overload(self, vehicle, route):
        totals = (self.deliveries + self.pickups).sum(axis=0)
        loads = [
            self.deliveries[route[at:]].sum(axis=0) + self.pickups[route[:at]].sum(axis=0)
            for at in range(len(route) + 1)
        ]
        over = (np.maximum(np.max(loads, axis=0) - vehicle["capacity"], 0) * totals[0] / totals).sum()
        if "backhauls" in self.given:
            back = [bool(self.pickups[node].any()) for node in route]
            wrong = back[0] + sum(was and not now for was, now in itertools.pairwise(back))
            over += wrong * totals[0] / (self.size - 1)
        return over

    def _lateness(self, vehicle, route):
        """A late vehicle goes on as if it had been on time."""
        nodes, (clock, last) = self.nodes(vehicle, route), vehicle["shift"]
        opens, late, busy, no_wait, in_time = clock, 0, 0, clock, min(self.windows[nodes[0]][1], last)
        visits = [
            (self.time(one, node), *self.windows[node], self.service(node)) for one, node in itertools.pairwise(nodes)
        ]
        if nodes[-1] < self.depots:
            visits[-1] = visits[-1][0], 0, min(visits[-1][2], last), 0
        else:
            visits.append((0, 0, last, 0))
        for travel, ready, due, service in visits:
            clock, busy = max(clock + travel, ready), busy + travel
            late, no_wait, in_time = late + max(clock - due, 0), max(no_wait, ready - busy), min(in_time, due - busy)
            clock, busy = min(clock, due) + service, busy + service
        return late + max(busy + max(no_wait - max(in_time, opens), 0) - vehicle["limit"], 0)


def rich_fleet(kind, size, seed):
    given = rich_arguments(kind, size, seed)
    return islands.routing(**given), Roads(given).score


def flexible_shop(objective, size, seed):
    """Some operations take no time, and every other instance has fractions."""
    generator, machines = np.random.default_rng(seed), 1 + (seed + 3) % 6
    jobs = [
        [
            {
                int(machine): int(generator.integers(30)) / (1 + (seed + 1) % 2)
                for machine in sorted(set(generator.integers(machines, size=3)))
            }
            for _ in range(generator.integers(1, 8))
        ]
        for _ in range(1 + size // 3)
    ]
    dates = generator.integers((0, 10, 1), (40, 90, 4), (len(jobs), 3)).astype(float)
    options = [(number, *option) for number, own in enumerate(itertools.chain(*jobs)) for option in own.items()]
    owners = np.repeat(np.arange(len(jobs)), list(map(len, jobs)))

    def cost(solution):
        spans = [[(on, start, start + times[on]) for times, (on, start) in zip(*pair)] for pair in zip(jobs, solution)]
        for (machine, start, end), (other, later, last) in itertools.combinations(itertools.chain(*spans), 2):
            assert machine != other or end <= later or last <= start
        ends = {end for job in spans for _, _, end in job}
        for job, (release, _, _) in zip(spans, dates):
            assert all(ready <= start for ready, (_, start, _) in zip([release, *(each[2] for each in job)], job))
            assert {start for _, start, _ in job} <= {release} | ends  # nothing waits for nothing
        late = sum(weight * max(job[-1][2] - due, 0) for job, (_, due, weight) in zip(spans, dates))
        return max(ends) if objective == "makespan" else late

    return FlexibleShop(Shop(owners, np.array(options, float), dates, objective)), cost
