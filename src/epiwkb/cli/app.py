"""The commands. Nothing heavy is imported until one runs."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import epiwkb
from epiwkb.cli import options
from epiwkb.cli import record_options as record
from epiwkb.cli.output import deliver, require_kept, show
from epiwkb.common.program import program
from epiwkb.common.support import require_supported_system
from epiwkb.common.work import show_progress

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
      epiwkb risk sir --size 4e5 --species I --above 2000
      epiwkb outbreak closed-sir --size 1000 --above 899
      epiwkb cases sir --size 1e5 --every 7 --reported 0.53
      epiwkb check my_model.yaml
      epiwkb init study && epiwkb run --directory study --cores 2

    The built-in models are sir, sis, sirs, seir, seir-erlang, two-towns, sir-seasonal, seir-term, closed-sir,
    closed-seir, predator-prey and schlogl.
    """


@app.command()
def distribution(
    model: options.Model,
    species: options.Species = None,
    size: options.Size = None,
    method: Annotated[str, options.method("distribution")] = "auto",
    phase: options.Phase = None,
    set_: options.Set = None,
    start: options.Start = None,
    events: options.Events = None,
    error: options.Error = "0.1",
    seed: options.Seed = "1",
    floor: options.Floor = None,
    tolerance: options.Tolerance = "1e-9",
    memory: options.Memory = "2",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """The long-run probability of each count of one species.

    \b
    Examples:
      epiwkb distribution sir --size 5e5 --species I --out sir.csv
      epiwkb distribution sir --size 5e5 --species I --method simulation --set beta=1.1
    """
    settings: dict[str, Any] = {
        "events": events,
        "error": error,
        "seed": seed,
        "floor": floor,
        "tolerance": tolerance,
        "memory": memory,
        "phase": phase,
        "start": options.starts(start),
        "threads": threads,
    }
    deliver(
        lambda: epiwkb.distribution(
            model, size, species=species, method=method, parameters=options.parameters(set_), **settings
        ),
        out,
        plot,
        json,
        verbose,
    )


@app.command()
def simulate(
    model: options.Model,
    until: Annotated[str, typer.Option(metavar="T", help="The last time, in the model's unit.")],
    points: Annotated[str, typer.Option(metavar="K", help="Evenly spaced times to record, 0 and T included.")],
    size: options.Size = None,
    runs: Annotated[str, typer.Option(metavar="R", help="Independent runs.")] = "1",
    set_: options.Set = None,
    start: options.Start = None,
    seed: options.Seed = "1",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Exact stochastic runs from the model's starting counts.

    \b
    Example:
      epiwkb simulate sir --size 3e5 --until 7300 --points 1001 --runs 3 --plot runs.png
    """
    settings: dict[str, Any] = {"until": until, "points": points, "runs": runs, "seed": seed, "threads": threads}
    settings |= {"start": options.starts(start)}
    deliver(lambda: epiwkb.simulate(model, size, parameters=options.parameters(set_), **settings), out, plot, json)


@app.command()
def risk(
    model: options.Model,
    species: options.Species = None,
    size: options.Size = None,
    above: Annotated[str | None, typer.Option(metavar="M", help="A count whose passing matters.")] = None,
    method: Annotated[str, options.method("risk")] = "auto",
    phase: options.Phase = None,
    set_: options.Set = None,
    start: options.Start = None,
    events: options.Events = None,
    error: options.Error = "0.1",
    seed: options.Seed = "1",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Quantiles, tail probabilities, and how often outbreaks pass a count.

    An outbreak passes M when the count exceeds M for the first time since it was last at or below the
    endemic count.

    \b
    Example:
      epiwkb risk sir --size 4e5 --species I --above 2000
    """
    settings: dict[str, Any] = {"species": species, "above": above, "method": method, "events": events, "seed": seed}
    settings |= {"error": error, "phase": phase, "start": options.starts(start)}
    deliver(
        lambda: epiwkb.risk(model, size, parameters=options.parameters(set_), threads=threads, **settings),
        out,
        plot,
        json,
        verbose,
    )


@app.command()
def fade_out(
    model: options.Model,
    species: options.Species = None,
    threshold: Annotated[str, typer.Option(metavar="P", help="The P(0) that defines the critical size.")] = "0.01",
    smallest: Annotated[str | None, typer.Option(metavar="N", help="The first size, if not the default.")] = None,
    largest: Annotated[str | None, typer.Option(metavar="N", help="The last size, if not the default.")] = None,
    points: Annotated[str, typer.Option(metavar="K", help="Sizes on the ladder.")] = "48",
    method: Annotated[str, options.method("fade_out")] = "auto",
    phase: options.Phase = None,
    set_: options.Set = None,
    events: options.Events = None,
    error: options.Error = "0.1",
    seed: options.Seed = "1",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """P(count = 0) against size, and the critical community size.

    \b
    Example:
      epiwkb fade-out sir --species I --threshold 0.05 --plot fade_out.png
    """
    ladder: dict[str, Any] = {"threshold": threshold, "smallest": smallest, "largest": largest, "points": points}
    ladder |= {"method": method, "events": events, "error": error, "seed": seed, "threads": threads, "phase": phase}
    deliver(
        lambda: epiwkb.fade_out(model, species=species, parameters=options.parameters(set_), **ladder),
        out,
        plot,
        json,
        verbose,
    )


@app.command()
def extinction(
    model: options.Model,
    species: options.Species = None,
    size: options.Size = None,
    method: Annotated[str, options.method("extinction")] = "auto",
    phase: options.Phase = None,
    set_: options.Set = None,
    start: options.Start = None,
    runs: Annotated[str, typer.Option(metavar="R", help="Runs to simulate to extinction.")] = "1000",
    events: Annotated[
        str | None, typer.Option(metavar="COUNT", help="About the most events to spend: 1e10 for simulation.")
    ] = None,
    error: options.Error = "0.1",
    seed: options.Seed = "1",
    memory: options.Memory = "2",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """The mean time to die out, from the endemic state or from --start.

    The table and the plot are the quasi-stationary distribution.

    \b
    Examples:
      epiwkb extinction sir --size 4e5 --species I --set eta=0 --method exact
      epiwkb extinction sis --size 1000 --set eta=0 --start I=1
    """
    settings: dict[str, Any] = {"method": method, "runs": runs, "events": events, "seed": seed, "memory": memory}
    settings |= {"error": error, "phase": phase, "start": options.starts(start)}
    deliver(
        lambda: epiwkb.extinction(
            model, size, species=species, parameters=options.parameters(set_), threads=threads, **settings
        ),
        out,
        plot,
        json,
        verbose,
    )


@app.command()
def outbreak(
    model: options.Model,
    species: options.Species = None,
    size: options.Size = None,
    measure: Annotated[
        str, typer.Option(metavar="NAME", help="final-size, the cases in all, or peak, the most at once.")
    ] = "final-size",
    until: Annotated[str | None, typer.Option(metavar="T", help="Stop at this time, if it has not ended.")] = None,
    above: Annotated[str | None, typer.Option(metavar="M", help="Give the probability of more than M.")] = None,
    major: Annotated[
        str | None, typer.Option(metavar="M", help="More than M is major. By default, the trough between the modes.")
    ] = None,
    method: Annotated[str, options.method("outbreak")] = "auto",
    set_: options.Set = None,
    start: options.Start = None,
    runs: Annotated[str, typer.Option(metavar="R", help="The most runs to simulate.")] = "1e6",
    events: Annotated[
        str | None, typer.Option(metavar="COUNT", help="About the most events to spend: 2e10 for simulation.")
    ] = None,
    error: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="The relative standard error to split to: 0.02 with --above, or else 0.1."),
    ] = None,
    seed: options.Seed = "1",
    floor: Annotated[
        str | None, typer.Option(metavar="P", help="The least probability to reach: 1e-12, and 1e-9 for splitting.")
    ] = None,
    memory: options.Memory = "2",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """One outbreak from its first case: its final size, or its peak.

    It runs until the species and all that can restore it are zero, or to --until. The final size is the starting
    count plus all entries into the species.

    \b
    Examples:
      epiwkb outbreak closed-sir --size 1000 --above 899 --plot sizes.png
      epiwkb outbreak closed-seir --size 1000 --measure peak --start I=5 --set vaccinated=0.3
    """
    asked: dict[str, Any] = {"species": species, "measure": measure, "until": until, "above": above, "major": major}
    asked |= {"start": options.starts(start), "method": method, "runs": runs, "events": events}
    asked |= {"error": error, "seed": seed, "floor": floor, "memory": memory, "threads": threads}
    deliver(
        lambda: epiwkb.outbreak(model, size, parameters=options.parameters(set_), **asked), out, plot, json, verbose
    )


@app.command()
def switching(
    model: options.Model,
    size: options.Size = None,
    method: Annotated[str, options.method("switching")] = "auto",
    set_: options.Set = None,
    start: options.Start = None,
    events: Annotated[
        str | None, typer.Option(metavar="COUNT", help="About the most events to spend: 2e10 for simulation.")
    ] = None,
    error: Annotated[str, typer.Option(metavar="SHARE", help="The relative standard error to sample to.")] = "0.05",
    seed: options.Seed = "1",
    memory: options.Memory = "2",
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """How long it stays with one attractor, and the likeliest way to another.

    The table and the plot are the optimal paths.

    \b
    Examples:
      epiwkb switching schlogl --plot paths.png
      epiwkb switching sir-seasonal --size 4e6
    """
    settings: dict[str, Any] = {"method": method, "events": events, "error": error, "seed": seed, "memory": memory}
    settings |= {"start": options.starts(start), "threads": threads}
    deliver(lambda: epiwkb.switching(model, size, parameters=options.parameters(set_), **settings), out, plot, json)


@app.command()
def cases(
    model: options.Model,
    every: Annotated[str, typer.Option(metavar="T", help="The length of an interval, in the model's unit.")],
    species: options.Species = None,
    size: options.Size = None,
    reported: Annotated[str, typer.Option(metavar="P", help="The chance that a case is reported.")] = "1",
    above: Annotated[str | None, typer.Option(metavar="M", help="Give the share of intervals with more.")] = None,
    years: Annotated[
        str | None, typer.Option(metavar="Y", help="The span whose worst interval is wanted, 10 by default.")
    ] = None,
    observed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own counts, as `epiwkb read` reads them.")
    ] = None,
    column: record.Column = None,
    time: record.Time = None,
    where: record.Where = None,
    add_up: record.AddUp = False,
    cumulative: record.Cumulative = False,
    missing: record.Missing = None,
    line_list: record.LineList = False,
    date_order: record.DateOrder = None,
    sheet: record.Sheet = None,
    method: Annotated[str, options.method("cases")] = "auto",
    set_: options.Set = None,
    start: options.Start = None,
    events: options.Events = None,
    error: options.Error = "0.1",
    seed: options.Seed = "1",
    floor: Annotated[str | None, typer.Option(metavar="P", help="The least tail to reach, 1e-9 by default.")] = None,
    threads: options.Threads = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """The reported cases in an interval, and your own record beside them.

    A case is an entry into the species.

    \b
    Examples:
      epiwkb cases sir --size 1e5 --every 7 --reported 0.53 --above 500
      epiwkb cases seir-term --size 1e5 --every 7 --reported 0.53 --observed weekly.csv --plot weekly.png
    """
    asked: dict[str, Any] = {"species": species, "every": every, "reported": reported, "above": above, "years": years}
    asked |= {"observed": observed, "method": method, **record.among(locals())}
    asked |= {"events": events, "error": error, "seed": seed, "floor": floor, "threads": threads}
    asked |= {"start": options.starts(start)}
    require_kept(observed, out, plot)
    deliver(lambda: epiwkb.cases(model, size, parameters=options.parameters(set_), **asked), out, plot, json, verbose)


@app.command()
def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx or Parquet, perhaps in a zip or gzip.")],
    every: Annotated[
        str | None,
        typer.Option(metavar="T", help="Days in an interval, 30.44 for a month. By default, the file's own."),
    ] = None,
    column: record.Column = None,
    time: record.Time = None,
    where: record.Where = None,
    add_up: record.AddUp = False,
    cumulative: record.Cumulative = False,
    missing: record.Missing = None,
    line_list: record.LineList = False,
    date_order: record.DateOrder = None,
    sheet: record.Sheet = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """What a file of counts says: its new cases in each interval, with no model.

    \b
    Examples:
      epiwkb read weekly.csv --every 7 --plot curve.png
      epiwkb read national.csv --every 7 --where district=York --add-up --out york.csv
    """
    asked = record.among(locals())
    require_kept(file, out, plot)
    deliver(lambda: epiwkb.read_record(file, every, **asked), out, plot, json)


@app.command()
def path(
    model: options.Model,
    to: Annotated[str, typer.Option(metavar="M", help="The count to reach, above or below the endemic one.")],
    species: options.Species = None,
    size: options.Size = None,
    phase: Annotated[
        str | None, typer.Option(metavar="T", help="With seasons, when to reach it: 0 by default.")
    ] = None,
    set_: options.Set = None,
    out: options.Out = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The likeliest way that a count comes about.

    \b
    Example:
      epiwkb path seir --size 1e6 --to 2000 --plot path.png
    """
    deliver(
        lambda: epiwkb.path(model, size, to=to, species=species, phase=phase, parameters=options.parameters(set_)),
        out,
        plot,
        json,
    )


@app.command()
def check(
    model: options.Model, size: options.Size = None, set_: options.Set = None, json: options.Json = False
) -> None:
    """Conservation laws, fixed points or periodic orbits, and the methods that apply.

    \b
    Example:
      epiwkb check sir --size 5e5
    """
    show(epiwkb.check(model, size, parameters=options.parameters(set_)), json)


@app.command()
def init(directory: Annotated[Path, typer.Argument(metavar="DIR", help="The study's folder.")]) -> None:
    """Start a study: write a config.yaml and a model.yaml to edit.

    \b
    Example:
      epiwkb init study
    """
    from epiwkb.study.launch import initialise

    config, model = initialise(directory)
    print(
        f"Wrote {config} and {model}. For your own model, edit the second and set `model: {model.name}` in the first."
    )


class _Verbatim(TyperCommand):
    """Keeps its arguments as they were typed. Click would drop `--`, and reorder options that it knows."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        super().parse_args(ctx, ["--help"] if "--help" in args else [])
        ctx.args = args
        return args


@app.command(cls=_Verbatim, context_settings={"help_option_names": ["--help"]})
def run(
    context: typer.Context,
    directory: Annotated[Path, typer.Option(metavar="DIR", help="Where results/ is written.")] = Path(),
    config_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default DIR/config.yaml, or else the paper's study.")
    ] = None,
    snakemake_output: Annotated[
        bool, typer.Option("--snakemake-output", help="Show Snakemake's own output in place of the progress.")
    ] = False,
) -> None:
    """Build a study's tables and figures, or resume it. Other arguments go to Snakemake.

    \b
    Examples:
      epiwkb run --cores 2
      epiwkb run --directory study figures --dry-run
      epiwkb run --config seed=2 simulation.events=1e9
      epiwkb run --profile slurm
    """
    from epiwkb.study.launch import launch

    # The options above are declared for the help alone.
    raise typer.Exit(0 if launch(context.args) else 1)


def main() -> None:
    show_progress.set(sys.stderr.isatty())
    with program():
        require_supported_system()
        app(prog_name="epiwkb")
