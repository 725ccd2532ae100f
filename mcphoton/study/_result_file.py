"""Result files: netCDF-4, written whole or not at all."""

from collections.abc import Hashable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from mcphoton._errors import InputError
from mcphoton._files import check_writable, replacing
from mcphoton.study._variables import units_of

FORMAT_VERSION = 1


def labelled(name: str, dimensions: Sequence[Hashable], values: Any, meaning: str = "") -> xr.Variable:
    """A variable with its units, which its name gives."""
    return xr.Variable(
        dimensions, values, {"units": units_of(name)} | ({"long_name": meaning} if meaning else {})
    )


def sweep_axes(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result["gain_db"].dims]


def save_result(result: xr.Dataset, path: str | PathLike[str]) -> None:
    """Write a result. An earlier file of that name stays whole until the new one is."""
    check_writable(Path(path))
    # Built in memory, because HDF5 meets a full disk with a crash rather than an error.
    content = result.to_netcdf(engine="h5netcdf")
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(content)


def load_result(path: str | PathLike[str]) -> xr.Dataset:
    """Read a result file into memory."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file; check the path, or make it with `mcphoton run`")
    foreign = InputError(
        f"{path}: not an mcphoton result file, or damaged; give a file that `mcphoton run` wrote"
    )
    try:
        result = xr.load_dataset(path, engine="h5netcdf", phony_dims="sort")
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read; check its permissions") from error
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise foreign from error
    if "mcphoton_version" not in result.attrs or "format_version" not in result.attrs:
        raise foreign
    if result.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {result.attrs['format_version']}, and this mcphoton reads up to "
            f"{FORMAT_VERSION}; upgrade to mcphoton {result.attrs['mcphoton_version']} or later"
        )
    if not {"gain_db", "finished", "cell_key"} <= set(result.data_vars):
        raise foreign
    return result
