"""`truelead check`."""

import json
import os
import sys
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import click

from truelead.cli import options as shared
from truelead.ecg.errors import TrueLeadError, WriteError
from truelead.formats.common.options import ReadOptions
from truelead.formats.reading import read_with
from truelead.methods.verdict.finding import Sensitivity
from truelead.review.decisions import Decision
from truelead.review.jobs import find_jobs
from truelead.review.judging import ScanSettings
from truelead.review.reports import write_list
from truelead.review.results import Result, tally
from truelead.review.scan import scan


@click.command()
@click.argument("paths", type=shared.PATH, nargs=-1, required=True, metavar="PATH...")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per recording.")
@click.option("--csv", "table", type=shared.PATH, metavar="OUT", help="Also write the results as a table.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes to use; all cores by default.")
@click.option("--others", is_flag=True, help="Also list the files that were passed over, with the reason.")
@shared.prior
@shared.sensitivity
@shared.force
@shared.reading
def check(
    paths: tuple[Path, ...],
    as_json: bool,
    table: Path | None,
    jobs: int | None,
    others: bool,
    prior: Path | None,
    sensitivity: Sensitivity,
    overwrite: bool,
    options: ReadOptions,
) -> None:
    """Judge the wiring of ECG files, and of all those in folders.

    Exits with 0 if nothing is suspected, 1 if a person should look, 2 if a file could not be used.
    """
    from tqdm import tqdm

    if table and table.exists() and not overwrite:  # said now, not after a long scan
        raise WriteError(f"{table.name}: already exists; choose another name, or replace it with --force.")
    settings = ScanSettings(
        options, sensitivity, read_with(prior, options) if prior else None, as_json, keys=False
    )
    work = [
        job for job in find_jobs(paths) if job.named or not (table and job.path.resolve() == table.resolve())
    ]
    counts = Counter[str]()
    kept: list[Result] = []
    with (
        tqdm(total=len(work), unit="file", leave=False, disable=None if len(work) > 1 else True) as bar,
        closing(scan(work, settings, jobs)) as results,
    ):
        for batch in results:
            bar.update()
            for result in batch:
                counts[result.verdict] += 1
                if result.verdict != "skipped":
                    with bar.external_write_mode():
                        _print(result, as_json)
                    kept += [replace(result, report=None)] if table else []
                elif others:
                    bar.write(f"Passed over: {result.path.parent}{os.sep}{result.summary}", sys.stderr)
    if table:
        write_list([(result, Decision()) for result in kept], table, decisions=False, overwrite=overwrite)
    if counts.total() == counts["skipped"]:
        raise TrueLeadError(f"No ECG was found in {', '.join(map(str, paths))}.")
    if counts.total() > 1:
        hint = " --others lists them." if counts["skipped"] and not others else ""
        click.echo(tally(counts) + hint, err=True)
    sys.exit(
        2 if counts["error"] else 1 if counts["reversal"] + counts["uncertain"] + counts["unreadable"] else 0
    )


def _print(result: Result, as_json: bool) -> None:
    if result.verdict == "error":
        click.echo(result.summary, err=True)
    if as_json:
        click.echo(json.dumps(result.report))
    elif result.verdict != "error":
        odds = (
            f" Probability {result.probability:.3f} at even prior odds."
            if result.verdict == "reversal"
            else ""
        )
        place = click.format_filename(result.path.with_name(result.source.name))
        click.echo(f"{place}: {result.verdict}: {result.summary}{odds}")
        for line in result.remarks:
            click.echo(f"  {line}")
