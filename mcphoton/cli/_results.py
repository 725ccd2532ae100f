"""The commands that read a result file: fit, plot, response and export."""

import sys
import warnings
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mcphoton._errors import InputError, blamed_on
from mcphoton._files import check_figure_path
from mcphoton.cli._options import AtOption, JsonOption, ResultArgument, check_distinct, parse_point

if TYPE_CHECKING:
    import xarray as xr


def _load(path: Path, at: list[str] | None = None) -> "xr.Dataset":
    from mcphoton.study._result_file import load_result
    from mcphoton.study._selection import select

    point, result = parse_point(at), load_result(path)
    with blamed_on(path):
        result = select(result, point)
    for name, mend in (
        ("finished", "the `run` command resumes it"),
        ("converged", "their gains may be too low"),
    ):
        if missing := int((~result[name]).sum()):
            warnings.warn(
                f"{path}: {missing} of {result[name].size} cells are not {name}; {mend}", stacklevel=2
            )
            break
    return result


def fit(
    result: ResultArgument,
    min_length_m: Annotated[float | None, typer.Option(help="Shortest length to fit.")] = None,
    max_length_m: Annotated[float | None, typer.Option(help="Longest length to fit.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Save the result with these fits. May be RESULT itself."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite another file at --output.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Fit a L^b and its polynomials again, over another range of lengths."""
    from mcphoton.cli._report import print_fits, print_json
    from mcphoton.study._fits import fit_gain
    from mcphoton.study._result_file import save_result
    from mcphoton.study._store import claimed

    if output and output.exists() and output.resolve() != result.resolve() and not force:
        raise InputError(f"{output}: exists; choose another output, or overwrite it with --force")
    loaded = _load(result)
    with blamed_on(result):
        fitted = fit_gain(loaded, min_length_m=min_length_m, max_length_m=max_length_m)
    if output:
        with claimed(output):
            save_result(fitted, output)
    if as_json:
        print_json(fitted, ("fits", "polynomials", "specific_attenuation"))
    else:
        print_fits(fitted)


class _Kind(StrEnum):
    GAIN = "gain"
    PHASE = "phase"
    IMPULSE = "impulse"
    FREQUENCY = "frequency"
    ORDERS = "orders"
    SPOT = "spot"


def plot(
    result: ResultArgument,
    kind: Annotated[_Kind, typer.Option(help="What to draw. All but gain need one cell.")] = _Kind.GAIN,
    at: AtOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .svg or .pdf file.  [default: beside RESULT]"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Draw a figure from a result."""
    from mcphoton import plots
    from mcphoton.cli._format import print_document
    from mcphoton.study._selection import cell_optics, receiver_spot

    chosen = _load(result, at)
    output = output or result.with_name(result.stem + ("" if kind is _Kind.GAIN else f"_{kind}") + ".png")
    check_distinct(result, output)
    check_figure_path(output)
    draw: dict[_Kind, Callable[[], Any]] = {
        _Kind.GAIN: lambda: plots.gain_figure(chosen),
        _Kind.PHASE: lambda: plots.plot_phase_function(cell_optics(chosen).phase),
        _Kind.IMPULSE: lambda: plots.plot_impulse_response(chosen),
        _Kind.FREQUENCY: lambda: plots.plot_frequency_response(chosen),
        _Kind.ORDERS: lambda: plots.plot_orders(chosen),
        _Kind.SPOT: lambda: plots.plot_spot(receiver_spot(chosen)),
    }
    with blamed_on(result):
        drawn = draw[kind]()
    plots.save_figure(drawn, output)
    print(f"wrote {output}", file=sys.stderr)
    if as_json:
        print_document({"figure": str(output)})


def response(
    result: ResultArgument,
    at: AtOption = None,
    taps: Annotated[
        Path | None, typer.Option(help="Write one cell's response to this CSV file as FIR taps.")
    ] = None,
    sample_rate_ghz: Annotated[float | None, typer.Option(help="Sample rate of the taps.")] = None,
    energy_share: Annotated[
        float, typer.Option(help="Share of the received power that the taps hold.")
    ] = 0.999,
    as_json: JsonOption = False,
) -> None:
    """Print delays, bandwidths, gamma pulses and eye penalties, or write FIR taps."""
    from mcphoton.cli._report import print_json, print_response
    from mcphoton.study._export import export_taps

    if (taps is None) != (sample_rate_ghz is None):
        raise InputError("--taps and --sample-rate-ghz go together; give both")
    check_distinct(result, taps)
    chosen = _load(result, at)
    if taps and sample_rate_ghz is not None:
        with blamed_on(result):
            export_taps(chosen, taps, sample_rate_ghz=sample_rate_ghz, energy_share=energy_share)
        print(f"wrote {taps}", file=sys.stderr)
    if as_json:
        print_json(chosen, ["cells"])
    else:
        print_response(chosen)


def export(
    result: ResultArgument,
    table: Annotated[
        str,
        typer.Option(help="cells, fits, polynomials, specific_attenuation, eye_penalties, orders or delays."),
    ] = "cells",
    at: AtOption = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The CSV file.  [default: beside RESULT]")
    ] = None,
) -> None:
    """Write one table of a result as CSV."""
    from mcphoton.study._export import export_csv

    chosen = _load(result, at)
    output = output or result.with_name(f"{result.stem}_{table}.csv")
    check_distinct(result, output)
    export_csv(chosen, output, table=table)
    print(f"wrote {output}", file=sys.stderr)
