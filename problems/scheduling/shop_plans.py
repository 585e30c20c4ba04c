"""A plan that comes back by names: to be checked, to start from, or to be changed from `now` on."""

import dataclasses
import math

import numpy as np

from problems.core.io.columns import folded
from problems.core.io.plans import PlanTable, key_of
from problems.core.jit.compile import Array
from problems.core.timetable import some_of
from problems.scheduling.bookings import Bookings
from problems.scheduling.sequence.timing import timed
from problems.scheduling.shop import BEGUN, CHANGE_FROM, HOLD, NO_DETAILS, OLD_END, OLD_MACHINE, OLD_START, Shop


class _Entries:
    """What a plan says of each operation. One that it lacks has the row -1, no machine, and NaN for its times."""

    def __init__(self, shop: Shop, plan: PlanTable) -> None:
        names = [(shop.label("job", job), shop.label("operation", each)) for each, job in enumerate(shop.jobs)]
        known = {tuple(map(form, pair)): each for form in (key_of, folded) for each, pair in enumerate(names)}
        self.rows, self.others = np.full(len(names), -1), dict[int, tuple[str, str]]()
        for row, pair in enumerate(zip(plan.needed("job"), plan.needed("operation"))):
            if (operation := known.get(tuple(map(folded, pair)), known.get(tuple(map(key_of, pair))))) is None:
                self.others[row] = pair
            elif self.rows[operation] >= 0:
                raise plan.error(f"{shop.title(operation)} is in the plan twice", row)
            else:
                self.rows[operation] = row
        if self.rows.max() < 0:
            raise plan.error("none of its operations is among the jobs; is it the plan of another shop?")
        plan.needed("start")
        self.starts = np.append(plan.numbers("start", shop.day), math.nan)[self.rows]
        self.ends = np.append(plan.numbers("end", shop.day), math.nan)[self.rows]
        self.machine_names = np.array([*plan.needed("machine"), ""], object)[self.rows].tolist()
        labels = shop.names.get("machine") or [shop.label("machine", each) for each in range(len(shop.calendars))]
        numbers = {form(name): machine for form in (key_of, folded) for machine, name in enumerate(labels)}
        self.machines = [numbers.get(folded(name), numbers.get(key_of(name), -1)) for name in self.machine_names]


def follow(shop: Shop, plan: PlanTable, as_start: bool) -> tuple[Array, Array]:
    """Each operation's option and start. It starts when the plan says, or else as soon after that as it can."""
    entries, size = _Entries(shop, plan), len(shop.jobs)
    if not as_start and (missing := [shop.title(each) for each in np.flatnonzero(entries.rows < 0).tolist()]):
        raise plan.error(f"it lacks {some_of(missing)}; to fit these in, give it to a run as --start")
    if entries.others and shop.now is None:
        names = [f"{operation} of {job}" for job, operation in entries.others.values()]
        plan.warn(f"these are not among the jobs, and are left out: {some_of(names)}")
    written = np.where(shop.begun, shop.old[:, OLD_START], entries.starts)
    is_new, last = np.bincount(shop.jobs, entries.rows >= 0) == 0, np.nan_to_num(written).max()
    chosen, keys, ends, loads = np.zeros(size, np.int64), written.copy(), np.zeros(size), np.zeros(len(shop.calendars))
    machines, lost = shop.options[:, 1].astype(np.int64), np.array([each.lost for each in shop.calendars])
    for operation in shop.order:
        # A new job comes last, where it disturbs nothing. The search then finds its place.
        ready = max([last if is_new[shop.jobs[operation]] else 0, *ends[shop.predecessors[operation]]])
        if not shop.begun[operation] and not written[operation] >= ready - shop.slack:
            keys[operation] = ready
        option = shop.option_on(operation, entries.machines[operation], keys[operation])
        if option is None and entries.machine_names[operation] and not as_start:
            text = f"{shop.title(operation)} cannot run on {entries.machine_names[operation]!r}"
            raise plan.error(text, entries.rows[operation])
        latest = lost - max(keys[operation], shop.now or 0)  # the most time that each machine has left for it
        if option is None or (as_start and shop.options[option, 2] > latest[machines[option]]):
            options = np.arange(*shop.first_options[operation : operation + 2])
            too_long = shop.options[options, 2] > latest[machines[options]]
            option = options[np.lexsort((loads[machines[options]], too_long))[0]]
            loads[machines[option]] += shop.options[option, 2]
        chosen[operation] = option
        end = keys[operation] + shop.options[option, 2]
        ends[operation] = shop.old[operation, OLD_END] if shop.begun[operation] else end
    # Of two operations with the same start, the one whose end no longer fits was put there by hand, and goes first.
    planned = Bookings(shop, chosen, np.where(np.isnan(written), keys, written))
    untouched = np.abs(planned.ends - entries.ends) <= shop.slack
    order = np.lexsort((untouched, planned.lengths > 0, keys))
    held = shop.with_options(chosen)
    held.details[:, HOLD] = np.nan_to_num(written, nan=-math.inf)
    starts = timed(held, order)[1]
    if not as_start and (pushed := np.count_nonzero(starts > written + 2 * shop.slack)):
        causes = some_of(planned.faults(2 * shop.slack), "; ")
        plan.warn(f"{pushed} of its operations had to start later than it says, since {causes}")
    return chosen, starts


def replanned(shop: Shop, plan: PlanTable) -> Shop:
    """What has begun by `now` keeps its one option. The rest of the plan gets an option that holds it where it is."""
    assert shop.now is not None
    entries, now, machines = _Entries(shop, plan), shop.now, list(shop.names["machine"])
    old = shop.old.copy()
    for operation in np.flatnonzero(~np.isnan(entries.starts)).tolist():
        if name := entries.machine_names[operation]:
            if entries.machines[operation] < 0 and name not in machines:
                machines.append(name)
            machine = machines.index(name) if entries.machines[operation] < 0 else entries.machines[operation]
            old[operation, :BEGUN] = machine, entries.starts[operation], entries.ends[operation]
    shop = dataclasses.replace(shop, earlier=old, names=shop.names | {"machine": machines})
    delayed = np.zeros(len(old), bool)
    for operation in shop.order:
        start, before = old[operation, OLD_START], shop.predecessors[operation]
        waits = not old[before, BEGUN].all() or (delayed[before] & (old[before, OLD_END] > start + shop.slack)).any()
        end = _actual_end(shop, operation) if start < now and not waits else None
        if end is not None:
            delayed[operation] = end > old[operation, OLD_END]
            old[operation, [OLD_END, BEGUN]] = end, 1
    old[np.isnan(old)] = math.inf
    starts, places = plan.numbers("start", shop.day), plan.texts("machine")
    gone = {row: pair for row, pair in entries.others.items() if starts[row] >= now}
    shop.removed = [[*pair, f"{places[row]}, {shop.moment_text(starts[row])}"] for row, pair in gone.items()]
    return _with_old_options(shop, now)


def _actual_end(shop: Shop, operation: int) -> float | None:
    """Of an operation that was to start before `now`. None if its machine failed first, or for good before the end."""
    assert shop.now is not None
    machine, start, end, _ = shop.old[operation]
    if (option := shop.option_on(operation, machine, start)) is None:
        return end if start <= end <= shop.now else None
    calendar, length = shop.calendars[int(machine)], shop.options[option, 2]
    down_from, down_to = calendar.downtime.T
    if length and ((down_from <= start) & (start < down_to - shop.slack)).any():
        return None
    # Work that is done took as long as the plan says, which the planner may have corrected.
    is_done = start <= end <= shop.now and not ((down_from < end - shop.slack) & (start < down_to - shop.slack)).any()
    if not is_done and not calendar.finish(start, max(length - shop.slack, 0)) <= end + shop.slack:
        end = float(calendar.finish(start, length))
    return end if end <= calendar.lost + shop.slack else None


def _with_old_options(shop: Shop, now: float) -> Shop:
    rows, holds, old = list[int](), list[float](), shop.old
    for operation, (machine, start, _, begun) in enumerate(old.tolist()):
        own, kept = range(*shop.first_options[operation : operation + 2]), shop.option_on(operation, machine, start)
        free = [own[0] if kept is None else kept] if begun else own
        held = [kept] if kept is not None and not begun and start >= now else []
        rows += [*free, *held]
        holds += [-math.inf] * len(free) + [start] * len(held)
    shop = shop.with_options(np.array(rows))
    # Work may have been done on a machine that is no longer listed for it.
    operations = shop.options[:, 0].astype(np.int64)
    strays = shop.begun[operations] & (shop.options[:, 1] != old[operations, OLD_MACHINE])
    done = old[operations[strays]]
    shop.options[strays, 1:] = np.column_stack((done[:, OLD_MACHINE], done[:, OLD_END] - done[:, OLD_START]))
    shop.details[strays] = NO_DETAILS
    # Only the changeover for a machine's next operation can be under way.
    machines, nexts = shop.options[:, 1].astype(np.int64), np.full(len(shop.names["machine"]), math.inf)
    shop.details[:, HOLD] = holds
    np.minimum.at(nexts, machines, np.where(np.isfinite(holds), holds, math.inf))
    shop.details[:, CHANGE_FROM] = np.where(holds == nexts[machines], -math.inf, now)
    return shop
