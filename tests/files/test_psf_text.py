"""The reader of PSFs in text."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from lqdeconv._files import FileError
from lqdeconv._files.errors import UnsupportedError
from lqdeconv._files.psf.text import MAX_TEXT_BYTES, parse_table, read_table

seeded = settings(derandomize=True, max_examples=120, deadline=None, database=None)
shapes = st.tuples(st.integers(1, 4), st.integers(3, 5))
tables = arrays(np.float64, shapes, elements=st.floats(-1e6, 1e6))


@seeded
@given(
    table=tables,
    separator=st.sampled_from([" ", "   ", "\t", ",", ", ", ";", "; "]),
    decimal_comma=st.booleans(),
    trailing_separator=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(
        ["", "# 1 2 3", "% kernel", "Mesuré à 20 °C", "PSF of camera 2", "sep=;"]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_every_spelling_gives_the_same_table(
    table, separator, decimal_comma, trailing_separator, newline, title, encoding
):
    point = "," if decimal_comma and "," not in separator else "."
    rows = [
        separator.join(repr(value).replace(".", point) for value in row) for row in table.tolist()
    ]
    lines = [title, *(row + separator * trailing_separator for row in rows)]
    assert_array_equal(parse_table(newline.join(lines).encode(encoding)), table)


@seeded
@given(st.text('0123456789.,;e- \t\n#"x', max_size=30).map(str.encode) | st.binary(max_size=30))
def test_any_content_gives_a_table_or_a_refusal(content):
    try:
        table = parse_table(content)
    except UnsupportedError:
        return
    assert table.ndim == 2
    assert table.size
    assert np.isfinite(table).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2,3\n4,5,6", [[1, 2, 3], [4, 5, 6]]),
        ("0,1,0\n1,4,1", [[0, 1, 0], [1, 4, 1]]),
        ('"0,5","1,5"\n"2,5",3', [[0.5, 1.5], [2.5, 3]]),
        ("a,b,c\n1,2,3\n,,\n4,5,6\nExported by the lab", [[1, 2, 3], [4, 5, 6]]),
        (";1;2\n;3;4", [[1, 2], [3, 4]]),
        ("1 2; % top\n3 4;", [[1, 2], [3, 4]]),
        ("1\t2 3\n4 5\t6", [[1, 2, 3], [4, 5, 6]]),
        ("1.0D-1\u00a0\u22122", [[0.1, -2]]),
        ("\uff10\uff0e\uff15\uff0c\uff11", [[0.5, 1]]),
        ("12\t1\u202f500\n7\t24\u00a0500", [[12, 1500], [7, 24500]]),
        ("12\u00a0500\n7\u00a0400", [[12, 500], [7, 400]]),
        ("\t12 500;\n\t7 400;", [[12, 500], [7, 400]]),
        ("0.25\n0.5", [[0.25], [0.5]]),
    ],
)
def test_forms(text, expected):
    assert_array_equal(parse_table(text.encode()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# title\n1 2 3\n4 5\n6 7 8", "line 3 has 2 value"),
        ("3 3\n1 2 3\n4 5 6\n7 8 9", "line 1 has 2 value"),
        ("O.1 0.2 0.3\n1 2 3", "line 1: 'O.1' is not a number"),
        ("1 2 3\n4 5 six", "line 2: 'six'"),
        ("1 2 3\nsome more words\n4 5 6", "line 2: 'some'"),
        ("1,2,3\n4,5,#DIV/0!", "line 2: '#DIV/0!'"),
        ("1,2,3\n4,,6", "line 2 has an empty cell"),
        ("1 2\n3 nan", "line 2: 'nan' is not a finite"),
        ("0,25\n0,5\n0,25", "line 1: the commas are ambiguous"),
        ("0,1,0,2\n0,05,0,3", "line 2: the commas are ambiguous"),
        ("12;900\n1,200;40", "line 2: '1,200' is ambiguous"),
        ("12;900\n1.200;40", "line 2: '1.200' is ambiguous"),
        ("12\t1 500\n7\t24 500", "line 1: '1 500' is ambiguous"),
        ("12;900\n1 200;40", "line 2: '1 200' is ambiguous"),
        ("# only a title\n\n", "holds no values"),
        ("0.5;1,5", "line 1: '1,5' is ambiguous"),
        ("0,1,2\n0.1,0.8,0.1", "line 1 looks like column numbers"),
        ("nothing to see", "nor a table of numbers"),
    ],
)
def test_a_bad_table_names_the_line(text, message):
    with pytest.raises(UnsupportedError, match=message):
        parse_table(text.encode())


def test_the_size_limit(tmp_path):
    with (tmp_path / "psf.txt").open("wb") as stream:
        stream.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(FileError, match=r"at most \d+ MiB"):
        read_table(tmp_path / "psf.txt")
