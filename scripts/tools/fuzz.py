"""A seeded mutation fuzzer of our readers. Each input must soon end in a problem or an InputError, in little memory."""

import csv
import gzip
import io
import logging
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from random import Random
from typing import Any

import click
import psutil

import islands
from problems.catalogue import FILE_TYPES
from problems.core.io.text import MOST_BYTES
from scripts.tools.mutations import mutate_bytes, mutate_table, mutate_text, mutate_xml, workbook
from scripts.tools.samples import SAMPLES, Sample

_MOST_SECONDS = 5  # of CPU time for one input
# Address space on top of what the process has at the start. Reading any file reserves, but does not use, MOST_BYTES.
_MOST_MEMORY = MOST_BYTES + 2**28
_ROOT = str(Path(__file__).parents[2] / "problems")


class TooSlow(BaseException):
    """It is no Exception, so that no reader can take it for a damaged file."""


def write_input(sample: Sample, folder: Path, generator: Random, changes: int) -> tuple[Path, dict[str, Any]]:
    """Writes the sample in some form, with this many changes. Returns the file and the options to load it with."""
    options = dict(sample.options)
    if changes and generator.random() < 0.1:
        options["type"] = generator.choice(list(FILE_TYPES))
    stages = Counter(generator.choices(["content", "form", "bytes"], [12, 4, 1], k=changes))
    if sample.text:
        name, text = "input", sample.text
        for _ in range(stages["content"] + stages["form"]):
            text = mutate_text(text, generator)
        content = _encode(text, generator)
    else:
        name, content = _table_file(sample, folder, generator, stages, options)
    for _ in range(stages["bytes"]):
        content = mutate_bytes(content, generator)
    (folder / name).write_bytes(content)
    return folder / name, options


def _table_file(
    sample: Sample, folder: Path, generator: Random, stages: Counter[str], options: dict[str, Any]
) -> tuple[str, bytes]:
    """The name and the content of the main file. Further CSV files are written, and added to the options."""
    tables = {name: list(csv.reader(text.splitlines())) for name, text in sample.tables.items()}
    for name in generator.choices(list(tables), k=stages["content"]):
        tables[name] = mutate_table(tables[name], generator)
    if generator.random() < 0.3:
        in_xml = generator.randint(0, stages["form"])
        content = workbook(tables, generator, stages["form"] - in_xml)
        for _ in range(in_xml):
            content = mutate_xml(content, generator)
        return "input.xlsx", content
    texts = {}
    for name, rows in tables.items():
        csv.writer(text := io.StringIO(), delimiter=generator.choice(",,;\t")).writerows(rows)
        texts[name] = text.getvalue()
    for name in generator.choices(list(texts), k=stages["form"]):
        texts[name] = mutate_text(texts[name], generator)
    main, *others = texts
    for name in others:
        options[name] = str(folder / f"{name}.csv")
        Path(options[name]).write_bytes(_encode(texts[name], generator))
    return "input.csv", _encode(texts[main], generator)


def _encode(text: str, generator: Random) -> bytes:
    content = text.encode(generator.choices(["utf-8", "utf-16", "cp1252"], [18, 1, 1])[0], errors="replace")
    return gzip.compress(content, mtime=0) if generator.random() < 0.1 else content


def outcome_of(path: Path, options: dict[str, Any]) -> str:
    """Gives "problem", "refused", or a fault with the last line of ours that it passed through."""
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):  # such as NumPy's of an overflow
            islands.load(path, **options)
    except islands.InputError as error:
        return "refused" if "MemoryError" not in str(error) else "MemoryError, reported as a damaged file"
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = next((frame for frame in reversed(frames) if frame.filename.startswith(_ROOT)), frames[-1])
        return f"{type(error).__name__} at {last.filename}:{last.lineno}"
    return "problem"


def _interrupt(*_: object) -> None:
    raise TooSlow


@click.command()
@click.option("--minutes", default=1.0, show_default=True, help="Of CPU time.")
@click.option("--seed", default=1, show_default=True)
@click.option("--only", multiple=True, type=click.Choice(list(SAMPLES)), metavar="SAMPLE", help="May be repeated.")
@click.option("--out", default="fuzz-faults", type=Path, show_default=True, help="Gets an input for each fault.")
def main(minutes: float, seed: int, only: tuple[str, ...], out: Path) -> None:
    """Loads damaged files of every format, and exits with 1 if any ends in neither a problem nor an InputError."""
    logging.disable(logging.WARNING)
    names, outcomes = list(only or SAMPLES), Counter[str]()
    weights = [3 if SAMPLES[name].tables else 1 for name in names]  # tables have the most code behind them
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:  # a sample that is itself refused would test little
            path, options = write_input(SAMPLES[name], Path(scratch), Random(seed), 0)
            islands.load(path, **options)
        most = psutil.Process().memory_info().vms + _MOST_MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        signal.signal(signal.SIGPROF, _interrupt)
        end = time.process_time() + 60 * minutes
        while time.process_time() < end:
            generator = Random(f"{seed} {(number := outcomes.total())}")
            (name,) = generator.choices(names, weights)
            path, options = write_input(SAMPLES[name], Path(scratch), generator, generator.choice([1, 1, 2, 2, 3, 6]))
            signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS)
            outcome = outcome_of(path, options)
            signal.setitimer(signal.ITIMER_PROF, 0)
            if outcome not in ("problem", "refused", *outcomes):
                kept = shutil.copytree(scratch, out / f"{seed}-{number}-{name}", dirs_exist_ok=True)
                click.echo(f"{outcome}\n    {kept / path.name} with {str(options).replace(scratch, str(kept))}")
            outcomes[outcome] += 1
            for file in Path(scratch).iterdir():
                file.unlink()
    problems, refused = outcomes.pop("problem", 0), outcomes.pop("refused", 0)
    click.echo(f"{problems:,} problems, {refused:,} refusals and {outcomes.total():,} faults")
    sys.exit(bool(outcomes))


if __name__ == "__main__":
    main(prog_name="scripts/fuzz")
