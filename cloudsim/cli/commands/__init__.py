"""A module for each command. It parses the options, calls `cloudsim.api` or a model, and prints."""
