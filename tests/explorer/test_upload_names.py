"""An upload is read whatever the alphabet of its name, and is stored only in the explorer's own folder."""

import io

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid.explorer.data_files import AllowedFiles


@pytest.mark.parametrize("name", ["данные.dta", "数据" * 100 + ".dta", "(+).dta", "../é/..\\ü.dta", "my data.dta"])
def test_an_upload_keeps_the_suffix_that_tells_its_format(tmp_path, name):
    frame = pd.DataFrame({"gdp": [1.5, 2.5, 0.5, 3.5]})
    content = io.BytesIO()
    frame.to_stata(content, write_index=False, version=114)  # this version has no signature
    files = AllowedFiles(tmp_path, None)
    known_as = files.add_upload(name, content.getvalue())
    path = files.paths()[known_as]
    assert path.parent.parent == tmp_path
    np.testing.assert_array_equal(svarid.read_data(path), frame)
