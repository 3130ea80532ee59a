"""Numerical tools that know nothing of clouds or files."""
