"""Tables of labelled cases. Their dialects are tried in test_properties.py."""

import pytest

from signals.errors import InputError
from signals.readers import ReadOptions
from signals.readers.case_table import read_case_table, read_case_text
from tests.signals.readers.made_up import save, workbook


def cases(table):
    return [(row.label, row.samples.tolist()) for row in table.rows]


def test_ucr_files_have_no_header_and_pad_short_rows():
    table = read_case_text("1.0000000e+00\t-0.5\t0.25\t1.5\n-1\t0.5\t2\tNaN\n")
    assert cases(table) == [("1", [-0.5, 0.25, 1.5]), ("-1", [0.5, 2])]


def test_a_date_in_the_title_does_not_outweigh_a_short_table():
    table = read_case_text("Exported 2024-02-29 23:59\nlabel;s1;s2\nno recovery;1,5;2\n")
    assert cases(table) == [("no recovery", [1.5, 2])]


def test_named_columns_may_stand_anywhere_and_samples_go_by_their_numbers(tmp_path):
    rows = [["Subject", "s1", "s10", "s2", "age", "Class", "ID"], ["007", 68, 72.5, 70, 44, "normal", "a"]]
    table = read_case_table(save(tmp_path, workbook(Cases=rows)))
    (row,) = table.rows
    assert (row.label, row.subject, row.id, row.samples.tolist()) == ("normal", "007", "a", [68, 70, 72.5])
    assert "age" in table.warnings[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (b",68,70,72", "label is empty"),
        (b"normal,68,7o,72", "Sample 2 is “7o”"),
        (b"normal,68,,72", "Sample 2 is missing"),
        (b"normal,,,", "no samples"),
        (b"Total,138,140,142", "no case"),
    ],
)
def test_a_faulty_row_is_reported_and_the_rest_are_read(tmp_path, row, cause):
    table = read_case_table(save(tmp_path, b"label,s1,s2,s3\n,-,-,-\na,68,70,72\n%s\nb,70,70,70\n" % row))
    assert cases(table) == [("a", [68, 70, 72]), ("b", [70, 70, 70])]
    (error,) = table.errors
    assert error.line == 4 and cause in error.message


def test_a_guessed_code_page_is_named_and_can_be_corrected(tmp_path):
    paths = save(tmp_path, "label,s1,s2\nřídký,68,70\n".encode("cp1250"))
    assert "--encoding" in read_case_table(paths).warnings[0]
    assert read_case_table(paths, ReadOptions(encoding="cp1250")).rows[0].label == "řídký"
    assert "cannot be read" in read_case_table(paths, ReadOptions(encoding="utf-8")).errors[0].message


@pytest.mark.parametrize(
    ("text", "cause"),
    [("id,s1,s2,s3\na,68,70,72", "no label column"), ("label,s1,s2", "no cases"), ("hello", "No cases")],
)
def test_a_table_that_is_no_case_table(text, cause):
    with pytest.raises(InputError, match=cause):
        read_case_text(text)
