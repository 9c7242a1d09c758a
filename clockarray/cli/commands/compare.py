"""`clockarray compare`"""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options


@click.command()
@click.argument("first")
@click.argument("second", required=False)
@click.option(
    "--c0",
    metavar="FILE",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The BIPM's C0, in place of SECOND: gives UTC less the reference of FIRST. May be repeated.",
)
@options.c0_table
@click.option(
    "--common-mode",
    "method",
    type=click.Choice(["robust", "median", "mean"]),
    default="robust",
    show_default=True,
    help="How the clocks form the common mode.",
)
@click.option(
    "--through",
    metavar="NAMES",
    multiple=True,
    callback=options.split_names,
    help="Form the common mode from these clocks alone, such as 'G*'.",
)
@click.option(
    "--per", type=click.Choice(["clock", "epoch"]), help="Give only each clock's summary, or the common mode."
)
@options.any_clocks
@click.option("--second-product", metavar="NAME", help="As --product, for SECOND.")
@options.output_table
@options.quiet
def compare(
    first: str,
    second: str | None,
    c0: tuple[Path, ...],
    method: Any,
    through: list[str] | None,
    per: str | None,
    second_product: str | None,
    output: Path | None,
    quiet: bool,
    **reading: Any,
) -> None:
    """One product or timescale against another through their common clocks, or against UTC.

    FIRST and SECOND are each a file, a folder or a pattern in quotes. Their difference, FIRST less SECOND, splits into
    a common mode, which is the reference of SECOND less that of FIRST, and each clock's own part.

    \b
    Examples:
      clockarray compare 'igs1997*.clk.Z' 'igr1997*.clk.Z'
      clockarray compare week/ week/ --product igs --second-product igr --per epoch -o igrt-igst.csv
      clockarray compare out/timescale.nc --c0 gps2utc_cc.clk
    """
    if (second is None) == (not c0):
        raise click.UsageError("Give either SECOND, or --c0 FILE to compare with UTC.")
    if c0 and (through or per or second_product):
        raise click.UsageError("--through, --per and --second-product do not go with --c0.")

    import clockarray as ca
    from clockarray.cli.comparison_tables import print_comparison, print_utc_offset
    from clockarray.cli.reading import read_inputs, refuse_overwriting
    from clockarray.cli.tables import check_result_path, write_result

    check_result_path(output)
    refuse_overwriting([first, *([second] if second else c0)], [output])
    ds = read_inputs([first], quiet=quiet, **reading)
    if second is None:
        result = ca.utc_offset(ds, ca.read_c0(c0, repeated="last", **options.said_of("c0")))
    else:
        other = read_inputs([second], quiet=quiet, **{**reading, "product": second_product})
        result = ca.compare(ds, other, method=method, through=through)
    if output:
        write_result(result.drop_dims("clock" if per == "epoch" else "epoch") if per else result, output)
    elif not quiet and second is None:
        print_utc_offset(result)
    elif not quiet:
        print_comparison(result, per)
