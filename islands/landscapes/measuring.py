"""The call behind `islands landscape`."""

import json
import math
import secrets
import traceback
from typing import Any

from islands.backends.session import Session
from islands.config.options import DEFAULT_SECONDS
from islands.config.planning import Location, Source, take_problem
from islands.config.settings import check_option
from islands.errors import RunError
from islands.landscapes.findings import Landscape, summarise
from islands.landscapes.probes import OutcomeProbe, Probe
from islands.landscapes.report import landscape_page
from islands.landscapes.survey import Survey
from islands.store.files import write_text
from islands.store.locking import LockedFolder
from problems.core.errors import whole_number


def landscape(
    problem: Source,
    *,
    time: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    kick: int = 3,
    type: str | None = None,
    set: dict[str, Any] | None = None,
    out: Location | None = None,
) -> Landscape:
    """Measures how rugged a problem is under its moves, in this process.

    It makes a random walk, descents from random solutions, and chains of kicks and descents. It ends sooner than its
    budget if it has enough of each.

    Args:
        problem: A `Problem`, or anything that `load` takes or returns.
        time: Seconds. Without `evaluations` the default is 10.
        evaluations: Evaluations. With this budget alone, a seed gives the same result.
        seed: By default a fresh one, which the result reports.
        kick: The random moves that lead away from a local optimum.
        type: For a problem given by its path, its kind, where the file leaves a doubt.
        set: For a problem given by its path, its own options.
        out: A new folder for `report.html`, which has the plots, and `landscape.json`.
    """
    time, evaluations = check_option("time", time), check_option("evaluations", evaluations)
    seed = secrets.randbits(32) if seed is None else check_option("seed", seed)
    kick = whole_number("--kick", kick, 1, 1_000_000)
    with Session() as session:
        loaded = take_problem({"problem": problem, "type": type, "set": set or {}})
        folder = None if out is None else session.enter_context(LockedFolder(out).created())
        session.prepare(loaded)
        try:
            probe = (OutcomeProbe if loaded.objectives or loaded.noisy else Probe)(loaded, seed)
            survey = Survey(probe, time or (math.inf if evaluations else DEFAULT_SECONDS), evaluations or math.inf)
            survey.carry_out(kick)
        except Exception as error:
            raise RunError(f"{loaded.name} raised {error!r}\n{traceback.format_exc().rstrip()}") from error
        found = summarise(survey, seed)
        found.warnings, found.folder = session.warnings, folder.path if folder else None
        if folder and not folder.attempt(_save, found, folder):
            found.folder = None
        return found


def _save(found: Landscape, folder: LockedFolder) -> None:
    write_text(folder.path / "landscape.json", json.dumps(found.to_json()))
    write_text(folder.path / "report.html", landscape_page(found))
