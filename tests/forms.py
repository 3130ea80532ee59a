"""One matrix, written as the many programs that users have would write it."""

import gzip
import io

import h5py
import netCDF4
import numpy as np
import pandas
from pyhdf.SD import SD, SDC


def rows(a, separator=" ", cell="{!s}".format, end="\n"):
    return "".join(separator.join(map(cell, row)) + end for row in a)


def comma(value):
    return str(value).replace(".", ",")


def wrapped(a, width):
    return "".join(rows([row[i : i + width]], "", "{!s:>16}".format) for row in a for i in range(0, len(row), width))


def size(a):
    return f"{a.shape[0]} {a.shape[1]}\n"


def r_table(a, separator, corner):
    header = corner + separator.join(f'"V{i + 1}"' for i in range(a.shape[1])) + "\n"
    return header + "".join(f'"{i + 1}"{separator}' + rows([row], separator) for i, row in enumerate(a))


TEXT = {
    "spaces": rows,
    "aligned": lambda a: rows(a, "", "{!s:>16}".format),
    "tabs": lambda a: rows(a, "\t"),
    "double tabs": lambda a: rows(a, "\t\t"),
    "commas": lambda a: rows(a, ","),
    "comma and space": lambda a: rows(a, ", "),
    "semicolons": lambda a: rows(a, ";"),
    "decimal commas, semicolons": lambda a: rows(a, ";", comma),
    "decimal commas, tabs": lambda a: rows(a, "\t", comma),
    "decimal commas, spaces": lambda a: rows(a, " ", comma),
    "decimal commas, quoted": lambda a: rows(a, ",", lambda v: f'"{comma(v)}"'),
    "quoted": lambda a: rows(a, ",", '"{!s}"'.format),
    "trailing commas": lambda a: rows(a, ",", end=",\n"),
    "trailing tabs": lambda a: rows(a, "\t", end="\t\n"),
    "MATLAB rows": lambda a: "% tau\n" + rows(a, end=";\n"),
    "CR LF": lambda a: rows(a, end="\r\n"),
    "CR": lambda a: rows(a, end="\r"),
    "no last line end": lambda a: rows(a).rstrip(),
    "double spaced": lambda a: "\n" + rows(a, end="\n\n"),
    "comments": lambda a: "# one\n####\n" + rows(a[:1], end=" # two\n") + "! three\n" + rows(a[1:]),
    "titles": lambda a: "Optical depth, 9 August 2001\n-----\nBand 2\n" + rows(a),
    "size line": lambda a: size(a) + rows(a),
    "size line, commas": lambda a: "tau\n" + size(a).replace(" ", ",") + rows(a, ","),
    "wrapped": lambda a: size(a) + wrapped(a, 6),
    "wrapped without a break": lambda a: size(a) + wrapped(a.reshape(1, -1), 5),
    "one column": lambda a: size(a) + rows(a.reshape(-1, 1)),
    "D exponents": lambda a: rows(a, " ", lambda v: f"{v:.9E}".replace("E", "D")),
    "pandas": lambda a: pandas.DataFrame(a).to_csv(),
    "pandas, named index": lambda a: pandas.DataFrame(a).rename_axis("y").to_csv(),
    "pandas, spaces": lambda a: pandas.DataFrame(a).to_csv(sep=" "),
    "pandas, German": lambda a: pandas.DataFrame(a).to_csv(sep=";", decimal=","),
    "pandas, no index": lambda a: pandas.DataFrame(a).to_csv(index=False),
    "pandas, no header": lambda a: pandas.DataFrame(a).to_csv(header=False),
    "pandas, names": lambda a: pandas.DataFrame(a).add_prefix("x").to_csv(),
    "pandas, coordinates": lambda a: pandas.DataFrame(a, *(np.arange(n) / 4 + 7 for n in a.shape)).to_csv(),
    "pandas, named coordinate": lambda a: (
        pandas.DataFrame(a, np.arange(len(a))).add_prefix("x").rename_axis("y").to_csv()
    ),
    "R write.csv": lambda a: r_table(a, ",", '"",'),
    "R write.table": lambda a: r_table(a, " ", ""),
    "UTF-8 mark": lambda a: rows(a).encode("utf-8-sig"),
    "UTF-16": lambda a: rows(a, "\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda a: rows(a).encode("utf-16-be"),
    "Western code page": lambda a: ("Épaisseur à 0,86 µm\n" + rows(a)).encode("cp1252"),
    "Cyrillic code page": lambda a: ("Оптическая толщина\n" + rows(a)).encode("cp1251"),
    "gzip": lambda a: gzip.compress(rows(a).encode()),
}


def write_netcdf(path, variables, form="NETCDF4", **attributes):
    """`variables` maps paths to (dimensions, stored values, attributes)."""
    with netCDF4.Dataset(path, "w", format=form) as dataset:
        dataset.setncatts(attributes)
        for name, (dimensions, values, own) in variables.items():
            for dimension, length in zip(dimensions, np.shape(values), strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, None if dimension == "time" else length)
            own, values = dict(own), np.asarray(values)
            variable = dataset.createVariable(name, values.dtype, dimensions, fill_value=own.pop("_FillValue", None))
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[...] = values
    return str(path)


def write_hdf4(path, variables):
    file = SD(str(path), SDC.WRITE | SDC.CREATE | SDC.TRUNC)
    for name, (dimensions, values, own) in variables.items():
        stored = file.create(name, getattr(SDC, values.dtype.name.upper()), values.shape)
        for axis, dimension in enumerate(dimensions):
            stored.dim(axis).setname(dimension)
        for key, value in own.items():
            stored.setfillvalue(value) if key == "_FillValue" else setattr(stored, key, value)
        stored[:] = values
        stored.endaccess()
    file.end()
    return str(path)


def write_hdf5(path, a):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("Data Fields/optical depth", data=a.astype(">f8"), compression="gzip")
        file["other"] = a + 1
    return f"{path}:Data Fields/optical depth"


def write_npy(path, a):
    np.save(buffer := io.BytesIO(), np.asfortranarray(a))
    path.write_bytes(buffer.getvalue())
    return str(path)


def plain_netcdf(form):
    return lambda path, a: write_netcdf(path, {"cot": (("time", "y", "x"), a[None], {})}, form)


BINARY = {
    "NetCDF 3": plain_netcdf("NETCDF3_CLASSIC"),
    "NetCDF 3, 64-bit offsets": plain_netcdf("NETCDF3_64BIT_OFFSET"),
    "NetCDF 3, 64-bit data": plain_netcdf("NETCDF3_64BIT_DATA"),
    "NetCDF 4": plain_netcdf("NETCDF4"),
    "(x, y), north first": lambda path, a: write_netcdf(
        path, {"cot": (("x", "y"), a[::-1].T, {}), "y": (("y",), -30.0 * np.arange(len(a)), {"units": "m"})}
    ),
    "HDF5": write_hdf5,
    "HDF4": lambda path, a: write_hdf4(path, {"optical depth": (("rows", "columns"), a, {})}),
    "npy": write_npy,
}


def write_form(name, path, a):
    """Write the matrix in the named form, and give the argument that reads it."""
    if name in BINARY:
        return BINARY[name](path, a)
    content = TEXT[name](a)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)
