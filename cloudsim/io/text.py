"""Fields from text: one plain matrix, or the marked blocks that cloudsim writes to standard output."""

import math

from cloudsim.errors import DataError
from cloudsim.field import Array, Quantity
from cloudsim.io.marks import Block, find_blocks
from cloudsim.io.matrix import parse_matrix
from cloudsim.io.request import Request, choose_variables
from cloudsim.io.source import Source
from cloudsim.io.stack import Stack
from cloudsim.wording import shape_text

JOINT_SIGNATURE = "# cloudsim joint distribution"


def read_text(source: Source, request: Request) -> list[Stack]:
    if blocks := find_blocks(source.path, source.label):
        names = dict.fromkeys(block.variable for block in blocks)
        chosen = [request.variable] if request.variable in names else None
        return [
            _marked_stack(source, [block for block in blocks if block.variable == name])
            for name in chosen or choose_variables(source.label, names, request, ours=True)
        ]
    if request.variable is not None:
        raise DataError(f"{source.label} is a plain matrix without variables; drop ':{request.variable}'")
    text = source.path.read_bytes().decode("utf-8-sig", "replace")
    if text.startswith(JOINT_SIGNATURE):
        raise DataError(f"{source.label} is a joint distribution, not a field; check the order of the files")
    values = parse_matrix(text, source.label)
    if 1 in values.shape:  # a single row or column is a transect
        values = values.ravel()
    return [Stack(source.label, None, values.shape, lambda _: values)]


def _marked_stack(source: Source, blocks: list[Block]) -> Stack:
    def parse(block: Block) -> Array:
        with source.path.open("rb") as stream:
            stream.seek(block.start)
            text = stream.read(block.stop - block.start).decode("utf-8", "replace")
        return parse_matrix(text, source.label, block.line)

    keys = dict(blocks[0].keys)
    sizes = str(keys.pop("shape", "")).split(",")
    shape = tuple(map(int, sizes)) if all(size.isdecimal() for size in sizes) else parse(blocks[0]).shape

    def load(position: int) -> Array:
        values = parse(blocks[position])
        if values.shape[1] != shape[-1] or values.size != math.prod(shape):
            raise DataError(
                f"{source.label} has {shape_text(values.shape)} values for member {blocks[position].member}, "
                f"not {shape_text(shape)}; make it again, whole and with one shape"
            )
        return values.reshape(shape)

    return Stack(
        label=source.label,
        name=blocks[0].variable,
        shape=shape,
        load=load,
        numbers=[block.member for block in blocks],
        numbered=True,
        quantity=Quantity(None, keys.pop("units", None), keys.pop("standard_name", None)),
        dx=None if keys.get("dx_source") == "default" else keys.get("dx"),
        attributes=keys,
    )
