"""The line that starts each block of text on standard output: `# cloudsim member=K var=tau dx=...`."""

import mmap
import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cloudsim.errors import DataError

_START = b"# cloudsim member="
_WORDS = ("var", "long_name", "units", "standard_name", "dx_source")


@dataclass(frozen=True)
class Block:
    """A marked matrix: bytes `start` to `stop` of its file, of which the first is on line `line`."""

    member: int
    variable: str
    keys: Mapping[str, Any]
    start: int
    stop: int
    line: int


def format_mark(member: int, variable: str, keys: Mapping[str, Any]) -> str:
    pairs = {"member": member, "var": variable, **keys}
    return "# cloudsim " + " ".join(
        f"{k}={shlex.quote(' '.join(str(v).split()))}" for k, v in pairs.items() if v is not None
    )


def find_blocks(path: Path, label: str) -> list[Block]:
    """Index the marked blocks without parsing them. Text without marks has none."""
    with path.open("rb") as stream:
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as whole:
            if whole.find(_START) < 0:
                return []
        marks, offset = [], 0
        for number, line in enumerate(stream, 1):
            if line.lstrip().startswith(_START):
                marks.append((_parse(line, f"{label} line {number}"), offset, offset + len(line), number + 1))
            elif not marks and line.strip() and not line.lstrip().startswith(b"#"):
                raise DataError(f"{label} line {number} comes before the first '# cloudsim' line; remove it")
            offset += len(line)
    stops = [mark[1] for mark in marks[1:]] + [offset]
    return [
        Block(keys.pop("member"), keys.pop("var", "field"), keys, start, stop, line)
        for (keys, _, start, line), stop in zip(marks, stops, strict=False)
    ]


def _parse(line: bytes, where: str) -> dict[str, Any]:
    try:
        pairs = (word.split("=", 1) for word in shlex.split(line.decode())[2:])
        keys: dict[str, Any] = {key: value if key in _WORDS else _number(value) for key, value in pairs}
        if isinstance(keys["member"], int) and 0 <= keys["member"] < 2**31 and keys.get("dx", 1) > 0:
            return keys
    except (ValueError, TypeError):
        pass
    raise DataError(f"{where} is not a whole '# cloudsim member=K var=NAME dx=KM' line; correct it")


def _number(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
