"""Arguments that several commands take, so that each has one name and meaning."""

from pathlib import Path
from typing import Annotated

import typer

from mcphoton._errors import InputError

ResultArgument = Annotated[Path, typer.Argument(metavar="RESULT", help="A result file that `run` wrote.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
AtOption = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="KEY=VALUE", help="Keep one value of a swept key. May be repeated."),
]


def parse_point(assignments: list[str] | None) -> dict[str, str]:
    point = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--at {assignment}: no value; write it like --at length_m=1000")
        point[key.strip()] = value.strip()
    return point


def check_distinct(*paths: Path | None) -> None:
    """Refuse to write one of a command's files over another."""
    resolved = [path.resolve() for path in paths if path]
    for path in resolved:
        if resolved.count(path) > 1:
            raise InputError(f"{path}: named for two different files; give each its own name")
