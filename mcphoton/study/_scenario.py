"""A study's settings, and their form as a TOML file."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import PlainValidator, model_validator

from mcphoton._errors import InputError, blamed_on, suggest
from mcphoton._text import read_text
from mcphoton.study._keys import Swept, Table, choice_check, number, numbers, whole_number
from mcphoton.study._media import MEDIUM_KINDS, MediumTable

_Count = Annotated[int, whole_number(100, 10**15)]
_Length = Annotated[float, number(0)]


class Transmitter(Table):
    """A Gaussian beam. Diameter and divergence, a half-angle, are at 1/e² intensity; 0 means none."""

    wavelength_nm: Annotated[Swept, numbers(400, 12_000, hint="in nm: 1.55 µm is 1550")] | None = None
    beam_diameter_m: Annotated[Swept, numbers(0, 1e4)] = 0.0
    divergence_mrad: Annotated[Swept, numbers(0, 300)] = 0.0


class Receiver(Table):
    """A disc on the beam's axis. The field of view is a half-angle; without one the detector is open."""

    aperture_radius_m: Annotated[Swept, numbers(1e-6, 1e12)]
    fov_mrad: (
        Annotated[Swept, numbers(1e-3, 1571, hint="a half-angle; omit it for an open detector")] | None
    ) = None


class PathTable(Table):
    length_m: Annotated[Swept, numbers(1e-6, 1e7)]


class RunTable(Table):
    seed: Annotated[int, whole_number(0, 2**63 - 1)] = 0
    method: Annotated[Literal["weighted", "analog"], PlainValidator(choice_check(["weighted", "analog"]))] = (
        "weighted"
    )
    tolerance_db: Annotated[float, number(0, above_low=True)] = 0.05
    relative_tolerance: Annotated[float, number(0, above_low=True)] = 0.01
    photons: _Count | None = None
    max_photons: _Count | None = None

    @model_validator(mode="after")
    def _one_count(self) -> Self:
        if self.photons and self.max_photons:
            raise ValueError("photons is a fixed count and max_photons a limit on a tolerance; keep one")
        return self


class FitTable(Table):
    min_length_m: _Length | None = None
    max_length_m: _Length | None = None

    def _check_holds_two(self, lengths_m: Swept) -> None:
        low_m, high_m = (
            self.min_length_m or 0.0,
            float("inf") if self.max_length_m is None else self.max_length_m,
        )
        lengths = (lengths_m,) if isinstance(lengths_m, float | int) else lengths_m
        if sum(low_m <= length <= high_m for length in lengths) < 2:
            raise InputError(
                f"a power law needs two lengths within {low_m:g} to {high_m:g} m; "
                f"widen that range, or sweep more lengths than {min(lengths):g} to {max(lengths):g} m"
            )


class ResponseTable(Table):
    bit_rate_gb_s: Annotated[Swept, numbers(1e-6, 1e6)] = (10.0, 100.0)
    energy_share: Annotated[float, number(0.5, 1)] = 0.99

    @property
    def bit_rates_gb_s(self) -> tuple[float, ...]:
        return (
            (self.bit_rate_gb_s,)
            if isinstance(self.bit_rate_gb_s, float | int)
            else tuple(self.bit_rate_gb_s)
        )


_TABLES: dict[str, type[Table]] = {
    "transmitter": Transmitter,
    "receiver": Receiver,
    "path": PathTable,
    "run": RunTable,
    "fit": FitTable,
    "impulse_response": ResponseTable,
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything that decides a study's numbers."""

    medium: MediumTable
    transmitter: Transmitter
    receiver: Receiver
    path: PathTable
    run: RunTable = field(default_factory=RunTable)
    fit: FitTable = field(default_factory=FitTable)
    impulse_response: ResponseTable = field(default_factory=ResponseTable)
    source_text: str | None = None

    def __post_init__(self) -> None:
        for name, kind in (("medium", MediumTable), ("transmitter", Transmitter), ("receiver", Receiver)):
            if not isinstance(getattr(self, name), kind):
                example = "Rain" if name == "medium" else kind.__name__
                raise InputError(
                    f"{name} is a {type(getattr(self, name)).__name__}; build it as mcphoton.{example}(...)"
                )
        if self.medium._needs_wavelength and self.transmitter.wavelength_nm is None:
            raise InputError(
                f"[transmitter] wavelength_nm: missing; the optics of {self.medium.kind} need it"
            )
        if self.fit._given():
            with blamed_on("[fit]", " "):
                self.fit._check_holds_two(self.path.length_m)

    @property
    def text(self) -> str:
        """The scenario file as it was read, or else one that gives the same study."""
        if self.source_text is not None:
            return self.source_text
        tables = {"medium": {"kind": self.medium.kind, **_plain(self.medium)}}
        tables |= {name: keys for name in _TABLES if (keys := _plain(getattr(self, name)))}
        return tomli_w.dumps(tables)


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return {key: _plain(item) for key, item in value._given().items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.resolve().as_posix() if isinstance(value, Path) else value


def _check_places(document: Mapping[str, Any]) -> None:
    """Refuse unknown tables, and keys that stand in the wrong one."""
    homes = {key: name for name, table in _TABLES.items() for key in table.model_fields}
    homes |= {key: "medium" for table in MEDIUM_KINDS.values() for key in ("kind", *table.model_fields)}
    for name, keys in document.items():
        if name in homes:
            raise InputError(f"{name}: outside any table; move it below [{homes[name]}]")
        if name not in ("medium", *_TABLES):
            raise InputError(f"[{name}]: unknown table; {suggest(name, ['medium', *_TABLES])}")
        if not isinstance(keys, dict):
            raise InputError(f"{name}: not a table; write [{name}] on a line of its own, with its keys below")
        for key in keys:
            if homes.get(key, name) != name:
                raise InputError(f"[{name}] {key}: in the wrong table; move it below [{homes[key]}]")


def _medium(keys: dict[str, Any], locate: Callable[[str], Path]) -> MediumTable:
    kind = keys.pop("kind", None)
    if kind is None:
        raise InputError(f"kind: missing; add one of: {', '.join(MEDIUM_KINDS)}")
    try:
        table = MEDIUM_KINDS[choice_check(MEDIUM_KINDS)(kind)]
    except ValueError as error:
        raise InputError(f"kind: {error}") from None
    if isinstance(keys.get("file"), str):
        keys["file"] = locate(keys["file"])
    return table(**keys)


def parse_scenario(text: str, locate: Callable[[str], Path]) -> Scenario:
    """A scenario from TOML. `locate` finds a file that it names."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        quoted = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:80]}" if line else ""
        raise InputError(
            f'not valid TOML, {error}{quoted}; write key = value, with words in "straight quotes", '
            "numbers with a decimal point and paths with /"
        ) from None
    _check_places(document)
    tables: dict[str, Any] = {}
    with blamed_on("[medium]", " "):
        tables["medium"] = _medium(document.get("medium", {}), locate)
    for name, table in _TABLES.items():
        with blamed_on(f"[{name}]", " "):
            tables[name] = table(**document.get(name, {}))
    return Scenario(**tables, source_text=text)


def load_scenario(path: str | PathLike[str]) -> Scenario:
    text = read_text(Path(path))
    with blamed_on(path):
        return parse_scenario(
            text, lambda name: Path(path).parent / Path(name.replace("\\", "/")).expanduser()
        )
