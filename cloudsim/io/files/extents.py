"""Whether a NetCDF 3 or HDF4 file is as long as its header says, and whether another follows it.

The libraries do not check: netCDF gives zeros for the missing part, which would pass for clear sky.
"""

import math
import re
import struct
from pathlib import Path
from typing import IO

HDF4 = b"\x0e\x03\x13\x01"  # how such a file starts
_NETCDF = re.compile(rb"CDF[\x01\x02\x05]\0\0|\x89HDF\r\n")
_PADDING = 2**14  # bytes that a classic file may have after its data
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def is_whole(path: Path) -> bool:
    size = path.stat().st_size
    with path.open("rb") as stream:
        magic = stream.read(4)
        try:
            if magic.startswith(b"CDF"):
                return _ClassicHeader(stream, magic[3]).data_end() <= size
            return magic != HDF4 or _hdf4_end(stream) <= size
        except (struct.error, LookupError, OSError, OverflowError, ValueError):
            return False


def is_followed(path: Path) -> bool:
    """Whether a second NetCDF file follows the first, as after cat. The libraries would read only the first."""
    with path.open("rb") as stream:
        magic = stream.read(4)
        try:
            end = _ClassicHeader(stream, magic[3]).data_end() if magic.startswith(b"CDF") else _hdf5_end(stream)
            stream.seek(end)
        except (LookupError, OSError, OverflowError, ValueError):
            return False
        return _NETCDF.search(stream.read(_PADDING)) is not None


def _hdf5_end(stream: IO[bytes]) -> int:
    """The third address of the superblock, whose layout depends on its version."""
    stream.seek(0)
    block = stream.read(128)
    version = block[8]
    size, addresses = (block[9], 12) if version >= 2 else (block[13], 24 + 4 * version)
    return int.from_bytes(block[addresses + 2 * size :][:size], "little")


def _hdf4_end(stream: IO[bytes]) -> int:
    """The end of the last element in the chain of descriptor blocks."""
    end, block, seen = 0, 4, set()
    while block and block not in seen:
        seen.add(block)
        stream.seek(block)
        count, block = struct.unpack(">HI", stream.read(6))
        for _ in range(count):
            tag, _, offset, length = struct.unpack(">HHii", stream.read(12))
            if tag != 1:  # 1 is an unused descriptor
                end = max(end, offset + length)
    return end


class _ClassicHeader:
    def __init__(self, stream: IO[bytes], version: int) -> None:
        self._stream = stream
        self._count_format = ">Q" if version == 5 else ">I"
        self._offset_format = ">I" if version == 1 else ">Q"

    def data_end(self) -> int:
        records = self._number()
        dimensions = []
        for _ in self._items():
            self._skip(1)
            dimensions.append(self._number())
        self._skip_attributes()
        end, per_record = 0, []
        for _ in self._items():
            self._skip(1)
            sizes = [dimensions[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            length = _TYPE_SIZES[self._number(">I")] * math.prod(size or 1 for size in sizes)
            self._number()
            start = self._number(self._offset_format)
            if sizes[:1] == [0]:
                per_record.append((start, length))
            else:
                end = max(end, start + length)
        stride = sum(length + -length % 4 * (len(per_record) > 1) for _, length in per_record)
        return max([end, *(start + (records - 1) * stride + length for start, length in per_record if records)])

    def _number(self, form: str | None = None) -> int:
        form = form or self._count_format
        return struct.unpack(form, self._stream.read(struct.calcsize(form)))[0]

    def _items(self) -> range:
        self._number(">I")  # the list's tag
        return range(self._number())

    def _skip(self, item_size: int) -> None:
        length = self._number() * item_size
        self._stream.seek(length + -length % 4, 1)

    def _skip_attributes(self) -> None:
        for _ in self._items():
            self._skip(1)
            self._skip(_TYPE_SIZES[self._number(">I")])
