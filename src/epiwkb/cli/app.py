"""The commands. Nothing heavy is imported until one runs."""

import sys
from typing import Annotated, Any

import typer

import epiwkb
from epiwkb.cli import options
from epiwkb.cli.output import deliver
from epiwkb.errors import EpiwkbError, noted_warnings
from epiwkb.work import show_progress

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"epiwkb {epiwkb.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How likely is an outbreak of a given size, far into the tail?

    \b
    Examples:
      epiwkb distribution sir --size 5e5 --species I --plot outbreaks.png
    """


@app.command()
def distribution(
    model: options.Model,
    species: options.Species,
    size: options.Size = None,
    method: Annotated[
        str, typer.Option(help="wkb-matched, wkb, wkb-no-prefactor, gaussian, simulation or exact.")
    ] = "wkb-matched",
    set_: options.Set = None,
    events: options.Events = "1e9",
    seed: options.Seed = "1",
    floor: options.Floor = "1e-12",
    tolerance: options.Tolerance = "1e-9",
    memory: options.Memory = "2",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The long-run probability of each count of one species.

    \b
    Examples:
      epiwkb distribution sir --size 5e5 --species I --out sir.csv
      epiwkb distribution sir --size 5e5 --species I --method simulation --set beta=1.1
    """
    settings: dict[str, Any] = {
        "events": events,
        "seed": seed,
        "floor": floor,
        "tolerance": tolerance,
        "memory": memory,
        "threads": threads,
    }
    deliver(
        lambda: epiwkb.distribution(
            model, size, species=species, method=method, parameters=options.parameters(set_), **settings
        ),
        out,
        plot,
        json,
    )


def main() -> None:
    show_progress.set(sys.stderr.isatty())
    with noted_warnings() as notes:
        try:
            app(prog_name="epiwkb")
        except EpiwkbError as error:
            sys.exit(f"Error: {error}")
        finally:
            for note in notes:
                print(f"Warning: {note}", file=sys.stderr)
