"""`clockarray convert`."""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options


@click.command()
@options.inputs
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="PATH",
    type=click.Path(path_type=Path),
    help="A .nc or .csv file, or a folder for Clock RINEX.",
)
@options.any_clocks
@options.rinex_version
@click.option("--long-names", is_flag=True, help="Give the RINEX files long IGS names.")
@click.option("--gzip", is_flag=True, help="Compress the RINEX files.")
@click.option("--rinex-product", metavar="CODE", help="What the RINEX files' names begin with, such as abc.")
@options.quiet
def convert(
    inputs: tuple[str, ...],
    output: Path,
    rinex_version: str | None,
    long_names: bool,
    gzip: bool,
    rinex_product: str | None,
    quiet: bool,
    **reading: Any,
) -> None:
    """Convert clocks of any format to NetCDF, CSV or Clock RINEX.

    Every epoch is kept, unless --interval says otherwise. RINEX is written as a file a day.

    \b
    Examples:
      clockarray convert 'igs1997*.clk.Z' -o week.nc
      clockarray convert week.nc -o rinex/ --rinex-version 3.04 --long-names --gzip
      clockarray convert week.nc -o masers.csv --clocks WSRT,BRUX
      clockarray convert log.csv --unit ns -o log.nc
    """
    is_folder = output.suffix.lower() not in (".nc", ".csv")
    if is_folder and not output.is_dir() and (output.exists() or output.suffix.lower() in _FILE_SUFFIXES):
        raise click.UsageError(f"{output}: the output must be a .nc or .csv file, or a folder for daily RINEX files.")
    if not is_folder and (rinex_version or long_names or gzip or rinex_product):
        raise click.UsageError("The RINEX options need a folder as the output, not a .nc or .csv file.")

    from clockarray.cli.reading import read_inputs, refuse_overwriting
    from clockarray.cli.tables import write_result
    from clockarray.io.rinex.write import rinex_paths, to_rinex

    ds = read_inputs(inputs, outputs=[output], quiet=quiet, **reading)
    where = str(output)
    if is_folder:
        naming: dict[str, Any] = {"long_names": long_names, "gzip": gzip, "product": rinex_product}
        refuse_overwriting(inputs, rinex_paths(ds, output, **naming))
        paths = to_rinex(ds, output, version=rinex_version, **naming)
        where = str(paths[0]) if len(paths) == 1 else f"{len(paths)} files in {output}"
    else:
        write_result(ds, output)
    if not quiet:
        click.echo(f"Wrote {where} (clocks: {ds.sizes['clock']}, epochs: {ds.sizes['epoch']}).")


# Names that are surely meant for one file, and would surprise as a folder's.
_FILE_SUFFIXES = (
    ".clk",
    ".clk_30s",
    ".rnx",
    ".gz",
    ".z",
    ".txt",
    ".tsv",
    ".xlsx",
    ".json",
    ".nc4",
    ".h5",
    ".parquet",
    ".zarr",
)

# A conversion should lose nothing unless it is asked to.
next(option for option in convert.params if option.name == "interval").default = "finest"
