"""Multiplicative cascades, discrete and continuous (Wilson, Schertzer and Lovejoy 1991)."""
