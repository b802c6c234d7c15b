"""The `fjsp` command: its arguments, its exit status and its one-line errors. Commands load only when they run."""

import argparse
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from fjsp_pyg import __version__, interrupts
from fjsp_pyg.errors import InputError, InputWarning, NoPlanError
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.solvers import METHODS

DONE, NO_PLAN, BAD_INPUT = 0, 1, 2
_HYDRA_COMMANDS = {"train": "train a policy", "evaluate": "compare methods on sets of shops"}


class _Once(argparse.Action):
    """For an option that one might expect to add up. argparse would let the second replace the first."""

    def __call__(self, parser: Any, options: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if vars(options).setdefault("given", {}).setdefault(self.dest, value) != value:
            parser.error(f"{flag} is given twice, and takes one value")
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)  # an abbreviation would break when a flag is added

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _add_shop(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "shop", metavar="SHOP", help="a table, a workbook, a folder of CSV files, JSON or a text format"
    )
    reading = command.add_argument_group("reading SHOP")
    reading.add_argument(
        "--mapping", action=_Once, metavar="FILE.toml", help="read the tables by this, and guess nothing"
    )
    reading.add_argument("--column", action="append", default=[], metavar="ROLE=HEADER", help="what a column means")
    reading.add_argument(
        "--start", metavar="DATE", help="when the plan begins (default: now, or a later first release)"
    )
    reading.add_argument("--unit", metavar="U", help="s, min, h or d, for times whose header names none")
    reading.add_argument("--per-piece", action="store_true", help="multiply times by the quantity")
    reading.add_argument("--date-order", metavar="ORDER", help="day-first or month-first, for dates such as 03/04/2027")
    reading.add_argument("--sheet", action=_Once, help="of a workbook with several tables of operations")
    reading.add_argument("--instance", action=_Once, metavar="NAME", help="of a text file with several shops")
    reading.add_argument(
        "--format", help="fjs, orlib, taillard, reentrant, graph, json, csv, tsv or xlsx (default: from the content)"
    )
    reading.add_argument("--encoding", help="such as cp1251 (default: from the content)")


def _add_events(group: Any) -> None:
    group.add_argument("--now", metavar="T", help="the present, as a number or a date; what started earlier is a fact")
    group.add_argument(
        "--down",
        action="append",
        default=[],
        metavar="MACHINE:[FROM..]UNTIL",
        help="also a person or a tool; may be repeated",
    )


def _add_solve(solve: argparse.ArgumentParser) -> None:
    _add_shop(solve)
    solve.add_argument(
        "--objective",
        metavar="O",
        help=f"{', '.join(OBJECTIVES)} (default: as before, else tardiness, or without due dates makespan)",
    )
    solve.add_argument(
        "--method", default="search", metavar="M", help=f"{', '.join(METHODS)} or MODULE.FUNCTION (default: search)"
    )
    solve.add_argument("--policy", metavar="NAME|PATH", help="a bundled policy, a .safetensors file or a DANIEL .pth")
    solve.add_argument("--allow-code", action="store_true", help="let the policy import its own layers")
    solve.add_argument("--allow-changed-code", action="store_true", help="even if they differ from its training's")
    solve.add_argument("--samples", type=int, metavar="N", help="the best of N runs, or the width of a beam")
    solve.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: a counted budget, reproducible")
    solve.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    solve.add_argument("--seed", type=int, default=0, metavar="N")
    solve.add_argument("--hint", action="store_true", help="start cpsat from our own plan")
    solve.add_argument("--device", default="cpu", help="for a policy whose layers are not compiled")
    solve.add_argument(
        "--promise", action=_Once, metavar="JOB", help="end it as early as can be, with no other job made late"
    )
    solve.add_argument("--spread", type=float, metavar="S", help="plan for times that vary, such as 0.2 for 20%%")
    output = solve.add_argument_group("output")
    output.add_argument("--out", action="append", default=[], metavar="PLAN", help=".csv, .json or .xlsx")
    output.add_argument("--gantt", action="append", default=[], metavar="CHART", help=".html, .png, .svg or .pdf")
    output.add_argument(
        "--between", action=_Once, metavar="FROM..UNTIL", help="the times or dates that a picture shows"
    )
    output.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    replan = solve.add_argument_group("re-planning")
    replan.add_argument(
        "--from", action=_Once, dest="old_plan", metavar="OLD_PLAN", help="keep what this plan starts before T"
    )
    _add_events(replan)
    replan.add_argument(
        "--progress", action=_Once, metavar="TABLE", help="the status of steps, as the floor reports it"
    )
    replan.add_argument("--freeze", action=_Once, metavar="UNTIL", help="keep what the old plan starts before then")
    replan.add_argument(
        "--steady",
        action=argparse.BooleanOptionalAction,
        help="move a step only where that pays (default for the search)",
    )


def _add_what_if(what_if: argparse.ArgumentParser) -> None:
    _add_shop(what_if)
    what_if.add_argument("changed", metavar="CHANGED", help="a copy of SHOP with the change")
    what_if.add_argument("--from", action=_Once, dest="old_plan", metavar="PLAN", help="default: a new one for SHOP")
    what_if.add_argument("--now", metavar="T", help="the present, with --from")
    what_if.add_argument("--objective", metavar="O", help="default: as for solve")
    what_if.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each plan; default: a counted budget")
    what_if.add_argument("--seeds", type=int, default=5, metavar="N", help="plans for each shop (default: 5)")
    what_if.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    what_if.add_argument("--json", action="store_true", help="print the result as one JSON object")
    what_if.add_argument(
        "--out", action="append", default=[], metavar="FILE", help="the changed shop's best plan or chart"
    )


def _add_simulate(simulate: argparse.ArgumentParser) -> None:
    _add_shop(simulate)
    simulate.add_argument("plan", metavar="PLAN", help=".csv, .json or .xlsx")
    simulate.add_argument("--spread", type=float, metavar="S", help="by how much times vary, such as 0.2 for 20%%")
    simulate.add_argument("--runs", type=int, default=1000, metavar="N", help="how many days to draw")
    simulate.add_argument("--seed", type=int, default=0, metavar="N")
    simulate.add_argument("--objective", metavar="O", help="default: the plan's, or else as for solve")
    simulate.add_argument("--now", metavar="T", help="what started earlier is a fact (default: a re-plan's own)")
    simulate.add_argument("--json", action="store_true", help="print the result as one JSON object")
    simulate.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="the jobs as .csv or .json, or the report as .xlsx or .html",
    )


def _add_explore(explore: argparse.ArgumentParser) -> None:
    _add_shop(explore)
    explore.add_argument("--policy", metavar="NAME|PATH", help="default: the one that solve takes")
    explore.add_argument("--against", metavar="NAME|PATH", help="a second policy, to find where the two disagree")
    explore.add_argument("--allow-code", action="store_true", help="let the policies import their own layers")
    explore.add_argument("--allow-changed-code", action="store_true", help="even if they differ from their training's")
    explore.add_argument("--objective", metavar="O", help="default: as for solve")
    explore.add_argument("--no-costs", dest="costs", action="store_false", help="skip what each decision cost")
    explore.add_argument("--first", type=int, default=1, metavar="N", help="the first decision of a long episode")
    explore.add_argument("--out", action=_Once, required=True, metavar="PAGE.html")


def _parser() -> _Parser:
    parser = _Parser(prog="fjsp", description="Schedule flexible job shops with learned policies.")
    parser.add_argument("--version", action="version", version=f"fjsp-pyg {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    _add_solve(commands.add_parser("solve", help="plan a shop"))
    _add_what_if(commands.add_parser("what-if", help="compare a changed shop with today's"))
    desk = commands.add_parser("desk", help="do a planner's work on a local page")
    desk.add_argument("shop", nargs="?", metavar="SHOP", help="without one, the page offers the template and an upload")
    desk.add_argument("--mapping", action=_Once, metavar="FILE.toml", help="read the tables by this")
    desk.add_argument("--port", type=int, default=0, metavar="N", help="default: 0, which picks a free one")
    desk.add_argument("--no-browser", dest="browser", action="store_false", help="only print the link")
    check = commands.add_parser("check", help="list every violation in a plan")
    _add_shop(check)
    check.add_argument("plan", metavar="PLAN", help=".csv, .json or .xlsx")
    _add_events(check)
    _add_simulate(commands.add_parser("simulate", help="follow a plan through days on which times vary"))
    _add_explore(commands.add_parser("explore", help="write a page that steps through a policy's decisions"))
    inspect = commands.add_parser("inspect", help="show how a shop is understood")
    _add_shop(inspect)
    inspect.add_argument("--objective", metavar="O", help="to save in the mapping")
    inspect.add_argument("--out", action=_Once, metavar="FILE", help="save the mapping as .toml, or the shop as .json")
    template = commands.add_parser("template", help="write an example workbook with every table, to fill in")
    template.add_argument("out", metavar="SHOP.xlsx")
    generate = commands.add_parser("generate", help="write random shops")
    generate.add_argument("kind", metavar="KIND", help="such as sd2, plant or stages+shifts; a wrong one lists all")
    generate.add_argument("size", metavar="JOBSxMACHINES")
    generate.add_argument("--count", type=int, default=1, metavar="N")
    generate.add_argument("--seed", type=int, default=0, metavar="N")
    generate.add_argument("--out", required=True, metavar="DIR")
    for name, purpose in _HYDRA_COMMANDS.items():
        commands.add_parser(name, help=f"{purpose} (takes Hydra overrides)")
    report = commands.add_parser("report", help="turn training runs into a table and learning curves")
    report.add_argument("sweeps", nargs="+", metavar="DIR", help="the folder of a run, or of a `fjsp train -m`")
    report.add_argument("--out", metavar="DIR", help="default: the first of the folders")
    for name in ("solve", "what-if", "simulate", "explore", "inspect", "template", "generate", "report"):
        commands.choices[name].add_argument("--force", action="store_true", help="replace files that people have made")
    return parser


def _say(label: str, message: object) -> None:
    print(f"{label}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _run(arguments: Sequence[str]) -> int:
    if "-sc" in arguments or "--shell-completion" in arguments:
        return importlib.import_module("fjsp_pyg.cli.completion").main(arguments, _parser())
    if arguments and arguments[0] in _HYDRA_COMMANDS:
        return importlib.import_module(f"fjsp_pyg.cli.{arguments[0]}").main(arguments[1:])
    options = _parser().parse_args(arguments)
    return importlib.import_module(f"fjsp_pyg.cli.{options.command.replace('-', '_')}").main(options)


def _failed(error: BaseException) -> int:
    """Say why, and return the exit status. An error that is ours to mend keeps its traceback."""
    if isinstance(error, KeyboardInterrupt) or interrupts.pressed.is_set():  # libraries turn it into other errors
        interrupts.announce()
        return interrupts.INTERRUPTED
    if isinstance(error, InputError | NoPlanError):
        for finding in getattr(error, "findings", [error]):
            _say("error", finding)
        return BAD_INPUT if isinstance(error, InputError) else NO_PLAN
    if isinstance(error, ModuleNotFoundError):  # `tools/run` at first installs only what planning needs
        _say("error", f"This needs the package {error.name}. In a clone, put tools/run before the command.")
        return BAD_INPUT
    if not isinstance(error, OSError):
        raise error
    try:
        print(flush=True, end="")
    except OSError:  # Python would try again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):  # as in `fjsp check ... | head`
        return NO_PLAN
    _say("error", f"{error.filename or 'The output'}: cannot be written: {error.strerror or error}.")
    return BAD_INPUT


def run() -> NoReturn:
    """The program. Most objects are the libraries' own and live to the end, so collecting them is wasted time."""
    gc.set_threshold(100_000)
    os.environ["PYTHONSAFEPATH"] = "1"  # or a launcher's processes would import from the working folder
    interrupts.watch()
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not fail on a terminal that cannot show it
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            status = _run(sys.argv[1:] if arguments is None else arguments)
            sys.stdout.flush()
            return status
        except (Exception, KeyboardInterrupt) as error:
            return _failed(error)
