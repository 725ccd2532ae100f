"""Published values beside the ones computed now."""

from mcphoton.validation._checks import Check, Comparison
from mcphoton.validation._suite import COMPARISONS, validate

__all__ = ["COMPARISONS", "Check", "Comparison", "validate"]
