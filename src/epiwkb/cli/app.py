"""The commands. Nothing heavy is imported until one runs."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import epiwkb
from epiwkb.cli.commands import command_for, name_of
from epiwkb.common.program import program
from epiwkb.common.support import require_supported_system
from epiwkb.questions.table import QUESTIONS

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
    closed-seir, school, chains, city, predator-prey and schlogl.
    """


for _question in QUESTIONS.values():
    app.command(name_of(_question))(command_for(_question))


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
    with program():
        require_supported_system()
        app(prog_name="epiwkb")
