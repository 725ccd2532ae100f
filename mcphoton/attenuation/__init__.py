"""Published closed-form models, as plain vectorised functions."""

from mcphoton.attenuation._kolka import kolka_free_space_loss_db, kolka_worst_case_delay_s

__all__ = ["kolka_free_space_loss_db", "kolka_worst_case_delay_s"]
