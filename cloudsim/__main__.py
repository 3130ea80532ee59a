"""`python -m cloudsim`."""

from cloudsim.cli.entry import run

run()
