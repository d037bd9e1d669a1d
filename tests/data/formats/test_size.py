"""Small files that stand for gigabytes are refused by a process that may take only 2 GB of memory."""

import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest

import r_files as r
from spreadsheet_files import write_ods

READER = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import svarid
for path in sys.argv[1:]:
    try:
        outcome = str(svarid.read_data(path).shape)
    except svarid.DataError as error:
        outcome = str(error)
    print(json.dumps(outcome))
"""


def ods_of_repeats(path, cell_content):
    """A thousand rows of a thousand cells that all have one content."""
    cell = f'<table:table-cell table:number-columns-repeated="1000" office:value-type="string"{cell_content}'
    write_ods(path, f'<table:table-row table:number-rows-repeated="1000">{cell}</table:table-row>')


def write_xlsx(path, strings, rows):
    """The parts of an .xlsx workbook that hold its shared strings and its cells."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", f"<sst>{strings}</sst>")
        archive.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")


def element(element_type, data):
    """An element of a MATLAB file of version 7."""
    return struct.pack("<II", element_type, len(data)) + data + bytes(-len(data) % 8)


def array(array_class, shape, contents):
    """An array called x of a MATLAB file of version 7. The classes are 1 for cells, 2 for a struct and 6 for floats."""
    header = element(6, struct.pack("<II", array_class, 0)) + element(5, struct.pack("<ii", *shape)) + element(1, b"x")
    return element(14, header + contents)


def one_field(value):
    """A struct with one field."""
    return array(2, (1, 1), element(5, struct.pack("<i", 8)) + element(1, b"data".ljust(8, b"\0")) + value)


def write_mat(path, *variables):
    """A MATLAB file of version 7, in which each variable is compressed."""
    packed = [zlib.compress(variable, 1) for variable in variables]
    elements = [struct.pack("<II", 15, len(variable)) + variable for variable in packed]
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + b"".join(elements))


def write_mat73(path, fill):
    """A MATLAB file of version 7.3, whose contents the function `fill` makes."""
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3".ljust(124) + b"\0\2IM")


def doubling_cells(file):
    """Forty cell arrays, each of which holds the one before twice."""
    inner = file.create_dataset("#refs#/0", data=np.ones((3, 30)))
    for k in range(1, 41):
        inner = file.create_dataset(f"#refs#/{k}" if k < 40 else "x", data=[[inner.ref] * 2], dtype=h5py.ref_dtype)


def cell_inside_itself(file):
    """A cell array that is its own member."""
    cell = file.create_dataset("x", (1, 1), dtype=h5py.ref_dtype)
    cell[0, 0] = cell.ref


def write_oversized_files(folder):
    """Write a file of each kind that is over a limit, and return their paths."""
    ods_of_repeats(folder / "text.ods", f"><text:p>{'x' * 100_000}</text:p></table:table-cell>")
    ods_of_repeats(folder / "attribute.ods", f' office:string-value="{">" * 100_000}"/>')
    ods_of_repeats(folder / "spaces.ods", '><text:p>x<text:s text:c="100000"/></text:p></table:table-cell>')
    ods_of_repeats(folder / "formula.ods", f' table:formula="{"1+" * 50_000}1" office:string-value="x"/>')
    numbers = '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    rows = f'<table:table-row table:number-rows-repeated="29000">{numbers}</table:table-row>'
    write_ods(folder / "numbers.ods", rows)

    long_text = f"<si><t>{'x' * 100_000} </t></si>"
    write_xlsx(folder / "long_string.xlsx", long_text, '<row><c t="s"><v>0</v></c></row>' * 100_000)
    write_xlsx(folder / "many_strings.xlsx", "<si/>" * 2_000_000, "")
    write_xlsx(folder / "wide.xlsx", "", "".join(f'<row><c r="XFD{k}"><v>1</v></c></row>' for k in range(1, 5000)))

    sequences = [r.one_to(29_000_000)] * 20
    r.save_rds(folder / "sequences.rds", r.r_list(sequences))
    r.save(folder / "nested.RData", **{f"x{k}": r.r_list([sequence]) for k, sequence in enumerate(sequences)})
    r.save_rds(folder / "empty_members.rds", r.r_list([r.NULL] * 2_000_000))

    # The dimensions come before the numbers, so these files need not have the numbers.
    write_mat(folder / "struct.mat", one_field(one_field(array(6, (30_000, 10_000), b""))))
    write_mat(folder / "cells.mat", array(1, (1, 20), array(6, (29_000, 1000), b"") * 20))
    write_mat(folder / "empty_cells.mat", array(1, (29_000, 1000), b""))
    nested = b""
    for _ in range(500):
        nested = array(1, (1, 1), nested)
    write_mat(folder / "deep.mat", nested)

    write_mat73(folder / "struct73.mat", lambda file: file.create_dataset("s/x", (30_000, 10_000), "f8", chunks=True))
    write_mat73(
        folder / "many73.mat", lambda file: [file.create_dataset(n, (29_000, 1000), "f8") for n in "abcdefghij"]
    )
    write_mat73(folder / "doubling73.mat", doubling_cells)
    write_mat73(folder / "circle73.mat", cell_inside_itself)
    return sorted(folder.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_the_limit_is_on_the_whole_file_and_comes_first(tmp_path):
    paths = write_oversized_files(tmp_path)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory
    process = subprocess.run([sys.executable, "-c", READER, *paths], capture_output=True, text=True, env=environment)
    assert process.returncode == 0, process.stderr
    for path, outcome in zip(paths, map(json.loads, process.stdout.splitlines()), strict=True):
        assert outcome.startswith(path.name)
        assert "than the limit" in outcome
