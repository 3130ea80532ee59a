"""The text reader against numpy.loadtxt, on a clean matrix the size of a MODIS granule."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import enlarged, scene_128
from cloudsim import read_field


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        path = enlarged(scene_128(Path(name)), "2030,1354", Path(name))
        values = np.loadtxt(path)
        for form, delimiter in (("%.6g", " "), ("%.2f", ","), ("%.18e", " ")):
            np.savetxt(path, values, form, delimiter)
            ours, theirs = [], []
            for _ in range(7):
                start = time.perf_counter()
                read_field(path, role="tau")
                middle = time.perf_counter()
                np.loadtxt(path, delimiter=delimiter.strip() or None)
                ours.append(middle - start)
                theirs.append(time.perf_counter() - middle)
            a, b = statistics.median(ours), statistics.median(theirs)
            print(f"{form + delimiter!r:9} cloudsim {a:.3f} s, numpy.loadtxt {b:.3f} s, ratio {a / b:.2f}")


if __name__ == "__main__":
    main()
