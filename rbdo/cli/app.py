"""The commands."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import rbdo
from rbdo.cli import by_hand, common, fitting, studies, surveys
from rbdo.cli.common import assignments, execute, reported_errors

app = typer.Typer(
    help="Find the cheapest design that is safe enough, with few runs of an expensive model.",
    epilog="Exit status: 0 for an answer, 1 for none, 2 for bad input, 130 for Ctrl-C.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # rich's pages would double the time to start
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
studies.register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rbdo {version('rbdo')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def evaluate(
    study: common.Study,
    at: common.At = None,
    settings: common.Set = None,
    seed: common.Seed = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    fresh: common.Fresh = False,
    as_json: common.Json = False,
) -> None:
    """One analysis, with the random variables at their means."""
    execute(
        lambda problem, **given: rbdo.evaluate(problem, assignments(at, "--at"), **given),
        study, settings, out, as_json, seed=seed, jobs=jobs, scheduler=scheduler, fresh=fresh,
    )  # fmt: skip


@app.command()
def reliability(
    study: common.Study,
    method: Annotated[
        str | None,
        Option(
            metavar="form|auto|fosm|sorm|mc|lhs|importance|subset|adaptive", help="[default: form]"
        ),
    ] = None,
    surrogate: Annotated[
        str | None,
        Option(metavar="FAMILY", help="Sample this surrogate, and correct it by true calls."),
    ] = None,
    samples: Annotated[
        int | None,
        common.count("Samples in all; for subset, a level; for form, fosm and sorm, of a check."),
    ] = None,
    max_calls: Annotated[int | None, common.count("The most model calls.")] = None,
    batch: common.Batch = None,
    probes: common.Probes = None,
    at: common.At = None,
    settings: common.Set = None,
    seed: common.Seed = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    fresh: common.Fresh = False,
    as_json: common.Json = False,
) -> None:
    """The reliability of one design."""
    execute(
        lambda problem, **given: rbdo.reliability(problem, assignments(at, "--at"), **given),
        study, settings, out, as_json, method=method, samples=samples, max_calls=max_calls,
        surrogate=surrogate, batch=batch, probes=probes, seed=seed, jobs=jobs, scheduler=scheduler,
        fresh=fresh,
    )  # fmt: skip


@app.command()
def run(
    study: common.Study,
    method: common.Method = None,
    surrogate: common.Surrogate = None,
    fit: common.Fit = None,
    optimizer: common.Optimizer = None,
    reliability: common.Reliability = None,
    beta: common.Beta = None,
    beta_tolerance: common.BetaTolerance = None,
    max_calls: common.MaxCalls = None,
    batch: common.Batch = None,
    samples: common.Samples = None,
    probes: common.Probes = None,
    runs: common.Runs = None,
    settings: common.Set = None,
    seed: common.Seed = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    fresh: common.Fresh = False,
    as_json: common.Json = False,
) -> None:
    """Find the cheapest safe design, and verify it on the true model."""
    execute(
        lambda problem, **given: rbdo.run(problem, **given),
        study, settings, out, as_json, method=method, surrogate=surrogate, fit=fit,
        optimizer=optimizer, reliability=reliability, beta=beta, max_calls=max_calls, batch=batch,
        samples=samples, probes=probes, runs=runs, seed=seed, jobs=jobs, scheduler=scheduler,
        beta_tolerance=beta_tolerance, fresh=fresh,
    )  # fmt: skip


by_hand.register(app)
surveys.register(app)
app.command()(fitting.fit)


@app.command()
def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The --out folder of an earlier command.")
    ],
) -> None:
    """Draw the report again from stored results, with no model call."""
    with reported_errors():
        from rbdo.report import redraw

        print(f"Wrote {redraw(folder)}")


@app.command()
def export(
    folder: Annotated[Path, Argument(help="The --out folder of earlier commands.")],
    table: Annotated[Path, Argument(help="The .csv or .xlsx file to write.")],
) -> None:
    """Write the stored evaluations of a model as a table."""
    with reported_errors():
        print(f"Wrote {rbdo.export_store(folder, table):,} evaluations to {table}")


def main() -> None:
    """The command `rbdo`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # β on a terminal that lacks it
    # The libraries' imports make a million objects, which the collector would scan over and over.
    gc.set_threshold(50_000)
    app(prog_name="rbdo")
