"""The 3-D cloud files of radiative-transfer codes. Lengths are in km, water in g m-3 and radii in µm.

SHDOM and AT3D hold values at grid points; I3RC, MYSTIC and Mitsuba hold them in cells.
"""
