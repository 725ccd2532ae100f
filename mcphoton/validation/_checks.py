"""What a comparison with a publication consists of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """One published value. `allowed` bounds the difference; None marks a value not expected to agree."""

    case: str
    quantity: str
    published: float
    computed: float
    allowed: float | None = None
    computed_se: float | None = None

    @property
    def agrees(self) -> bool | None:
        return None if self.allowed is None else bool(abs(self.computed - self.published) <= self.allowed)


@dataclass(frozen=True)
class Comparison:
    """A published table, with the rule that it is held to or the reason that it is not."""

    name: str
    title: str
    note: str
    checks: list[Check]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.agrees is False]
