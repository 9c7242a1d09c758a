"""`clockarray download`"""

import logging
from pathlib import Path
from typing import Any

import click

from clockarray.cli import options


@click.command()
@click.option("--product", type=click.Choice(["final", "rapid"]), default="final", show_default=True)
@click.option("--from", "start", metavar="DATE", required=True, help="First day, as YYYY-MM-DD.")
@click.option("--to", "end", metavar="DATE", help="Last day.  [default: the first]")
@click.option(
    "--interval",
    type=click.Choice(["5min", "30s"]),
    default="5min",
    show_default=True,
    help="Only the finals have 30s.",
)
@click.option(
    "--mirror",
    metavar="NAME|URL",
    default="bkg",
    show_default=True,
    help="bkg, cddis, or the HTTP(S) URL of a folder that holds a folder for each GPS week.",
)
@click.option("--timeout", type=float, default=60.0, show_default=True, help="Seconds of silence that end a try.")
@click.option("--retries", type=int, default=3, show_default=True, help="Further tries for each file.")
@options.output_folder
@options.quiet
def download(output: Path, quiet: bool, **settings: Any) -> None:
    """Fetch the IGS combined clocks of a span of days.

    Each file is checked before it takes its name, and days already in DIR are skipped. Days that cannot be had are
    listed, and the exit code is then 3. Logins come from ~/.netrc, and go only to the host that they are entered for.

    \b
    Examples:
      clockarray download --from 2018-04-15 --to 2018-04-21 -o products
      clockarray download --product rapid --from 2024-03-01 --mirror cddis -o rapids
    """
    from clockarray.downloading.mirrors import download, log

    handler, level = logging.StreamHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        fetched, present, missing = download(output, **settings)
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
    if not quiet:
        click.echo(f"{len(fetched)} fetched, {len(present)} already there, {len(missing)} missing, in {output}")
    for day, cause in missing.items():
        click.echo(f"Missing {day}  {cause}", err=True)
    if missing:
        raise click.exceptions.Exit(options.EXIT_INCOMPLETE)
