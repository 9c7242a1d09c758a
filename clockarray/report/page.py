"""`write_report`: one HTML page on a timescale."""

import base64
import hashlib
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import jinja2
import xarray as xr

from clockarray import __version__
from clockarray.io.files.atomic import write_atomically
from clockarray.io.files.text import PathLike
from clockarray.model.errors import ClockarrayError
from clockarray.report import attention, listings
from clockarray.report.answers import answers
from clockarray.report.evidence import Evidence, Lacking
from clockarray.report.second_core import both

_NEEDED = ("phase", "scale", "gps_time", "weight", "flag", "target_offset", "effective_clocks")


def write_report(
    result: xr.Dataset, path: PathLike, *, jumps: xr.Dataset | None = None, title: str = "Timescale report"
) -> Path:
    """Write a self-contained HTML page on a result of `ensemble`, and return its path.

    A part for which the data do not suffice says so. Chunked input is read in bounded memory: of a long record, the
    parts that need whole clocks cover the last days only, and say from when.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `ensemble`, with its attributes.
    path : str or path
        The file to write or replace. Its folder is made if need be.
    jumps : xarray.Dataset, optional
        A result of `day_boundary_jumps`, which may span more than `result`; by default those of `result`.
    title : str, default "Timescale report"
        The page's heading.

    Returns
    -------
    pathlib.Path
        The page's path.

    See Also
    --------
    plots : The report's figures, one at a time.

    Examples
    --------
    >>> scale = ca.simulate(days=1, network={"maser": 3}).igs.ensemble()
    >>> scale.igs.write_report("report.html").name
    'report.html'
    """
    if not isinstance(result, xr.Dataset) or not set(_NEEDED) <= set(result) or "ensemble_settings" not in result.attrs:
        raise ClockarrayError("A report needs the whole result of ds.igs.ensemble(), with its attributes.")
    if result["phase"].ndim < 2 or not result["phase"].size:
        raise ClockarrayError("A report needs several clocks over a span of epochs.")
    evidence = Evidence(result, jumps)
    template, evidence.scale_stability = both(lambda: _prepared(evidence), lambda: evidence.scale_stability)
    page = template(title=title)
    write_atomically(path, page.encode(errors="replace"))  # a file's name need not be valid UTF-8
    return Path(path)


def _prepared(evidence: Evidence) -> Callable[..., str]:
    """Do all that need not wait for the scale's own stability, and return the function that does the rest."""
    script, summary = _asset("sort.js"), evidence.summary
    parts = {
        "version": __version__,
        "span": summary.span(),
        "concerns": summary.concerns,
        "tables": listings.tables(evidence),
        "findings": attention.needing_attention(evidence),
        "rules": attention.rules(evidence),
        "subjects": "stations" if summary.has_stations else "clocks",
        "inputs": listings.inputs(evidence),
        "settings": listings.settings(evidence),
        "style": _asset("page.css"),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["lacking"] = lambda value: isinstance(value, Lacking)
    template = environment.from_string(_asset("page.html"))
    from clockarray.report.figures import sections  # and with it matplotlib

    figures = sections(evidence)
    return lambda title: template.render(parts, title=title, answers=answers(evidence), sections=figures())


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text("utf-8")
