"""Time and memory of the three I3RC commands."""

import tempfile
from pathlib import Path

from benchmarks.measure import cloudsim, enlarged, heights_of, scene_128


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = scene_128(folder)
        granule = enlarged(small, "2030,1354", folder)
        print(f"scene: {small.name}")
        (folder / "h.txt").write_bytes(heights_of(small).read_bytes())
        cloudsim(f"joint-distr {small} {folder}/h.txt -q -o {folder}/joint.nc", repeats=1)
        for count in (100, 1000, 10000):
            repeats = 3 if count <= 1000 else 1
            for step in (
                f"synth-tau {small} -n {count} -o {folder}/tau.nc",
                f"xy-sim {folder}/joint.nc {folder}/tau.nc -o {folder}/clouds.nc",
            ):
                print(
                    f"{step.split()[0]:9} {count:5} members of 128 x 128  ",
                    cloudsim(f"{step} --seed 1 --jobs 2 -q", repeats),
                )
        print("synth-tau     1 member of 2030 x 1354 ", cloudsim(f"synth-tau {granule} -q -o {folder}/tau.nc"))


if __name__ == "__main__":
    main()
