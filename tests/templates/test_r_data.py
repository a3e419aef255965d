"""R's data files. r_files/make.R wrote the ones that are read here."""

import gzip
import lzma
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastnaomi.errors import InputError
from fastnaomi.templates import read_r

FILES = Path(__file__).with_name("r_files")


def test_each_kind_of_object_is_read():
    read = read_r(FILES / "everything.rds")
    dense = {
        "number": 2.5,
        "whole": [1, np.nan, 3],
        "sequence": [1.0, 2, 3, 4],
        "logical": [1, np.nan, 0],
        "named": [1, np.nan],
        "matrix": [[1.0, 3, 5], [2, 4, 6]],
        "cube": np.arange(1.0, 25).reshape(2, 3, 4, order="F"),
        "dense_symmetric": [[2.0, -1], [-1, 3]],
    }
    for name, values in dense.items():
        assert_array_equal(read[name], values, err_msg=name, strict=True)
    general = np.array([[1.5, 0], [0, -3], [2, 0]])
    matrices = dict.fromkeys(("general", "triplets", "by_row"), general) | {
        "pattern": general != 0,
        "symmetric": dense["dense_symmetric"],
        "identity": np.eye(2),
        "diagonal": np.diag([2, 3]),
    }
    for name, values in matrices.items():
        assert_array_equal(read[name].toarray(), values, err_msg=name)
    assert read["text"] == read["latin"] == "Zambézia"
    assert (list(read["group"].codes), list(read["group"].categories)) == ([0, -1, 2], [*"bca"])
    assert (list(read["table"]["count"]), list(read["table"]["area"])) == ([4, 5], ["n", "s"])
    first, inner = read["nested"].values()
    assert (first[0], list(first[1]), inner) == (1, [2, 3], {"nothing": None})
    assert read["code"] is read["fun"] is None


def test_an_objective_takes_its_inputs_from_files(one_way):
    objective = one_way.objective(FILES / "data.RData", str(FILES / "start.rds"), random="u")
    data = {"y": [0.5, -1, 2], "X": [[1, 0.1], [1, 0.2], [1, 0.4]], "group": [0, 1, 0]}
    start = {"beta": [0.1, 0.2], "u": [0, 0.3], "log_sd_u": 0, "log_sd_y": -1}
    typed = one_way.objective(data, start, random="u")
    assert objective.hyper_names == typed.hyper_names
    assert objective.laplace(objective.hyper_start).value == typed.laplace(typed.hyper_start).value


def test_compression_and_the_files_name_do_not_matter(tmp_path):
    plain = gzip.decompress((FILES / "data.RData").read_bytes())
    for content in (plain, lzma.compress(plain)):
        (tmp_path / "data.rds").write_bytes(content)
        assert list(read_r(tmp_path / "data.rds")) == ["y", "X", "group"]


def test_a_damaged_file_is_named(tmp_path):
    whole = (FILES / "everything.rds").read_bytes()
    for content in (b"", b"y,x\n1,2\n", whole[:300], gzip.decompress(whole)[:900]):
        (tmp_path / "bad.rds").write_bytes(content)
        with pytest.raises(InputError, match=r"bad\.rds is not a file that R"):
            read_r(tmp_path / "bad.rds")
    with pytest.raises(InputError, match=r"absent\.rds: cannot read"):
        read_r(tmp_path / "absent.rds")


# What saveRDS(c(0.5, 1234), ascii = TRUE, compress = FALSE, version = 2) writes.
AS_TEXT = b"A\n2\n262658\n131840\n14\n2\n0.5\n1234\n"


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r", b" \n"])
def test_a_text_file_may_have_been_through_an_editor(tmp_path, line_end):
    (tmp_path / "x.rds").write_bytes(b"\xef\xbb\xbf" + (AS_TEXT + b"\n").replace(b"\n", line_end))
    assert list(read_r(tmp_path / "x.rds")) == [0.5, 1234]


def test_a_file_cut_anywhere_or_run_on_is_refused_with_a_cause(tmp_path):
    packed = (FILES / "start.rds").read_bytes()
    for whole in (AS_TEXT, packed, gzip.decompress(packed)):
        for content in [*(whole[:size] for size in range(len(whole))), whole + whole]:
            (tmp_path / "bad.rds").write_bytes(content)
            with pytest.raises(InputError, match=r"cut short or damaged \(.+\)\. Copy it again"):
                read_r(tmp_path / "bad.rds")
