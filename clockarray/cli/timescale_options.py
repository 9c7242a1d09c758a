"""The options that shape a timescale, shared by `run`, `demo` and `reprocess`."""

import dataclasses
from typing import Any

import click

import clockarray as ca
from clockarray.cli.options import c0_table, names_in, said_of, split_names, together

_FILE = click.Path(exists=True, dir_okay=False)

timescale = together(
    click.option(
        "--method",
        type=click.Choice(["igs", "adaptive"]),
        default="igs",
        show_default=True,
        help="The paper's algorithm, or the adaptive one.",
    ),
    click.option(
        "--members",
        metavar="NAMES",
        multiple=True,
        callback=split_names,
        help="Only these clocks may carry weight: names or patterns, such as WSRT,BRUX,'US*'.",
    ),
    click.option(
        "--group",
        "groups",
        metavar="NAMES",
        multiple=True,
        callback=lambda _context, _option, values: list(map(names_in, values)),
        help="Receivers on one oscillator, such as WAB1,WAB2, to share one weight cap. Repeatable.",
    ),
    click.option(
        "--steer-to",
        metavar="TARGET",
        multiple=True,
        callback=split_names,
        help="GPS (the default), UTC (with --c0), none, or the names of clocks.",
    ),
    click.option(
        "--c0",
        metavar="FILE",
        type=_FILE,
        help="BIPM's C0, UTC less GPS time, for --steer-to UTC. Of a repeated date, the last value counts.",
    ),
    c0_table,
    click.option(
        "--start",
        "scale_start",
        type=click.Choice(["first-day", "fit"]),
        help="Start the scale at its target's offset and rate on the first day, or at a fit to the first weeks.  "
        "[default: first-day]",
    ),
    click.option(
        "--time-constant",
        metavar="DAYS",
        type=float,
        help="Of the steering.  [default: 34 for the paper's method; adaptive has a steering of its own]",
    ),
    click.option(
        "--set",
        "changes",
        metavar="NAME=VALUE",
        multiple=True,
        help="Change a field of clockarray.Settings, such as outlier_sigmas=8. Repeatable.",
    ),
)

products = together(
    click.option(
        "--rinex",
        is_flag=True,
        help="Also write the realigned clocks as Clock RINEX, to DIR/rinex: at every epoch of the input, unless "
        "--interval is given.",
    ),
    click.option("--no-report", is_flag=True, help="Do not write DIR/report.html."),
)


def check_rinex_options(rinex: bool, rinex_version: str | None) -> None:
    if rinex_version and not rinex:
        raise click.UsageError("--rinex-version needs --rinex.")


def take_ensemble_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the `timescale` options from a command's, and return them as the arguments of `ensemble`."""
    target, c0 = options.pop("steer_to") or ["GPS"], options.pop("c0")
    if (c0 is not None) != ([name.upper() for name in target] == ["UTC"]):
        raise click.UsageError("--steer-to UTC and --c0 FILE go together.")
    return {
        "method": options.pop("method"),
        "members": options.pop("members"),
        "groups": options.pop("groups"),
        **({"start": start} if (start := options.pop("scale_start")) else {}),
        "steer_to": target if c0 is None else ca.read_c0(c0, repeated="last", **said_of("c0")),
        "settings": _settings(options.pop("changes"), options.pop("time_constant")),
    }


def _settings(changes: tuple[str, ...], time_constant: float | None) -> "ca.Settings":
    names = [field.name for field in dataclasses.fields(ca.Settings)]
    values: dict[str, Any] = {} if time_constant is None else {"time_constant_days": time_constant}
    for change in changes:
        name, _, text = change.partition("=")
        if name not in names:
            raise click.BadParameter(f"{name!r} is none of {', '.join(names)}.", param_hint="--set")
        try:
            values[name] = [float(part) for part in text.split(",")] if name == "weight_taus" else float(text)
        except ValueError:
            raise click.BadParameter(f"{name} needs a number, not {text!r}.", param_hint="--set") from None
    return ca.Settings(**values)
