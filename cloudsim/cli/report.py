"""What a command tells the user: summaries, warnings and bars on standard error, results on standard output."""

import json
import math
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import click

Item = TypeVar("Item")


@dataclass
class Invocation:
    """One run of the program."""

    arguments: list[str]
    command: click.Command | None = None
    scheduler: str | None = None
    warnings: list[str] = field(default_factory=list)

    @staticmethod
    def current() -> "Invocation":
        return click.get_current_context().obj

    def command_line(self, *more: str) -> str:
        return shlex.join(["cloudsim", *self.arguments, *more])

    def option_name(self, parameter: str) -> str:
        for option in self.command.params if self.command else ():
            if option.name == parameter:
                return option.opts[0]
        return "--" + parameter.replace("_", "-")

    def show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        text = " ".join(str(message).split())
        if text not in self.warnings:
            self.warnings.append(text)
            click.echo(f"cloudsim: warning: {text}", err=True)


@dataclass(frozen=True)
class Report:
    """The options `--quiet` and `--json`. Warnings are shown whatever they say."""

    quiet: bool
    json: bool

    def say(self, *lines: str) -> None:
        for line in () if self.quiet else lines:
            click.echo(line, err=True)

    def progress(self, items: Iterable[Item], total: int) -> Iterable[Item]:
        if self.quiet or total < 2 or not sys.stderr.isatty():
            return items
        from tqdm import tqdm

        return tqdm(items, total=total, unit="member", leave=False)

    def result(self, figures: Mapping[str, Any], text: str | None = None) -> None:
        """Print the figures as JSON if that was asked for, else the text, if there is one."""
        if self.json:
            click.echo(json.dumps(_plain({**figures, "warnings": Invocation.current().warnings}), indent=2))
        elif text is not None:
            click.echo(text)


def _plain(value: Any) -> Any:
    """Strict JSON: NumPy's types become Python's, and NaN and infinity become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Aligned columns: names to the left, numbers to the right."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(cell.rjust(widths[i]) if i else cell.ljust(widths[i]) for i, cell in enumerate(row)) for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
