"""Files of named arrays (NetCDF, HDF and NumPy), and their like in memory: containers, packing and axes."""
