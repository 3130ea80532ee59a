"""Measurements of speed and memory. Run each from the top folder, as `python -m benchmarks.NAME`."""
