"""Monte Carlo photon transport for free-space optical links in rain and fog."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from mcphoton._errors import ConvergenceWarning, InputError
from mcphoton._version import __version__

if _TYPE_CHECKING:
    from mcphoton.study._export import export_csv, export_taps
    from mcphoton.study._fits import fit_gain
    from mcphoton.study._media import Fog, HenyeyGreenstein, LognormalMode, Rain, Spectrum, Tabulated
    from mcphoton.study._result_file import load_result, save_result
    from mcphoton.study._run import run_scenario, simulate
    from mcphoton.study._scenario import Receiver, Transmitter
    from mcphoton.study._selection import cell_optics, impulse_response, receiver_spot

# Loaded on first use, so that importing mcphoton loads neither numba nor matplotlib.
_HOMES = {
    "study._export": ("export_csv", "export_taps"),
    "study._fits": ("fit_gain",),
    "study._media": ("Fog", "HenyeyGreenstein", "LognormalMode", "Rain", "Spectrum", "Tabulated"),
    "study._result_file": ("load_result", "save_result"),
    "study._run": ("run_scenario", "simulate"),
    "study._scenario": ("Receiver", "Transmitter"),
    "study._selection": ("cell_optics", "impulse_response", "receiver_spot"),
}
_PACKAGES = ("attenuation", "fitting", "optics", "plots", "transport", "validation")

__all__ = [
    "ConvergenceWarning",
    "Fog",
    "HenyeyGreenstein",
    "InputError",
    "LognormalMode",
    "Rain",
    "Receiver",
    "Spectrum",
    "Tabulated",
    "Transmitter",
    "__version__",
    "cell_optics",
    "export_csv",
    "export_taps",
    "fit_gain",
    "impulse_response",
    "load_result",
    "receiver_spot",
    "run_scenario",
    "save_result",
    "simulate",
]


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return _import_module(f"mcphoton.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"mcphoton.{module}"), name)
    raise AttributeError(f"module 'mcphoton' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES])
