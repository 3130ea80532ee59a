"""Quasi-wavelet fields. Equation numbers are those of Wilson, Pettit and Vecherin (2013)."""
