"""`python -m cloudsim`."""

from cloudsim.cli.main import run

run()
