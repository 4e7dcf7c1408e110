"""What the commands share: their options, progress, output and exit status."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from rbdo._shadowing import require_own_packages
from rbdo.errors import InputError, RbdoError

if TYPE_CHECKING:
    from rbdo.results import Result


def _choice(help_text: str, choices: str) -> Any:
    return Option(help=help_text, metavar=choices, show_default=False)


def _whole_number(text: str) -> int:
    """As people write it: 10000, 1e4 or 10_000."""
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r} is not a whole number")


def count(help_text: str) -> Any:
    return Option(help=help_text, parser=_whole_number, metavar="N")


Study = Annotated[str, Argument(help="A study file, or the name of a bundled study.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a value of the study file; repeatable."),
]
At = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A design value, in place of the start; repeatable."),
]
Seed = Annotated[int | None, Option(help="Seed of all random numbers.  [default: 0]")]
Jobs = Annotated[
    int | None,
    Option(help="Model runs at once.  [default: 1, or all cores for long built-in work]"),
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Results folder.  [default: results/<study name>]")
]
Fresh = Annotated[bool, Option("--fresh", help="Set the stored evaluations aside.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Method = Annotated[str | None, _choice("[default: sora]", "ria|pma|sora|deterministic")]
Surrogate = Annotated[
    str | None,
    _choice(
        "kriging, lssvm, polynomial, pce, pc-kriging, FILE.py:NAME or none.  "
        "[default: kriging with a model]",
        "FAMILY",
    ),
]
Fit = Annotated[str | None, _choice("What is fitted.  [default: the cheaper]", "beta|response")]
Optimizer = Annotated[str | None, _choice("[default: sqp]", "sqp|pso|interior")]
Reliability = Annotated[
    str | None,
    _choice(
        "The method behind β. auto is FORM, checked by sampling.  [default: auto]",
        "auto|form|fosm|sorm|importance|subset|mc",
    ),
]
Beta = Annotated[float | None, Option(help="The target of every limit state.")]
BetaTolerance = Annotated[
    float | None, Option(help="By how much a sampled β may miss its target.  [default: 0.05]")
]
MaxCalls = Annotated[int | None, count("The most model calls, verification included.")]
Batch = Annotated[int | None, Option(help="Infill points a round.  [default: --jobs]")]
Probes = Annotated[
    bool | None,
    Option(
        "--probes/--no-probes",
        help="Spend calls on a look for other regions of failure.  [default: probes]",
        show_default=False,
    ),
]
Samples = Annotated[int | None, count("Size of the final sampling check; 0 for none.")]
Runs = Annotated[
    Path | None, Option(metavar="TABLE", help="Earlier runs of the model, to start from.")
]


def assignments(texts: Sequence[str] | None, flag: str) -> dict[str, Any]:
    from rbdo.studyfile.document import parse_assignment

    return dict(parse_assignment(text, flag) for text in texts or ())


@contextmanager
def reported_errors(as_json: bool = False) -> Iterator[None]:
    """Turn what users are meant to read into a message and an exit status."""
    try:
        require_own_packages()
        yield
    except RbdoError as error:
        _fail(f"Error: {error}", 2 if isinstance(error, InputError) else 1, as_json)
    except KeyboardInterrupt:
        _fail("Interrupted. The same command goes on from the stored evaluations.", 130, as_json)


def _fail(message: str, status: int, as_json: bool) -> None:
    print(message, file=sys.stderr)
    if as_json:
        print(json.dumps({"format": 1, "error": message.removeprefix("Error: ")}))
    raise typer.Exit(status)


def execute(
    job: Callable[..., Result],
    study: str,
    settings: Sequence[str] | None,
    out: Path | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Call `job(problem, out=, progress=, **keywords)`, print its result, and exit."""
    with reported_errors(as_json):
        from rbdo.cli.terminal import progress_display, show, stdout_to_stderr
        from rbdo.studyfile.bundled import study_name
        from rbdo.studyfile.loader import load

        problem = load(study, assignments(settings, "--set"))
        assert problem.file is not None
        out = out or Path("results", study_name(problem.file))
        with stdout_to_stderr(), progress_display() as progress:
            result = job(problem, out=out, progress=progress, **keywords)
        if as_json:
            print(result.to_json())
        else:
            show(result, out)
    raise typer.Exit(0 if result.success else 1)
