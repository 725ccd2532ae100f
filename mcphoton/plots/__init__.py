"""Figures. Each function draws on the axes that it is given, or on new ones, and returns them."""

from mcphoton.plots._canvas import save_figure
from mcphoton.plots._gain import gain_figure, plot_gain
from mcphoton.plots._response import plot_frequency_response, plot_impulse_response
from mcphoton.plots._scattering import plot_orders, plot_phase_function, plot_spot
from mcphoton.plots._validation import plot_comparison

__all__ = [
    "gain_figure",
    "plot_comparison",
    "plot_frequency_response",
    "plot_gain",
    "plot_impulse_response",
    "plot_orders",
    "plot_phase_function",
    "plot_spot",
    "save_figure",
]
