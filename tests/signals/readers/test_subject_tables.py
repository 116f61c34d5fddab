"""Subject tables as people save them, and which row goes with which file. All values are made up."""

from datetime import date

import pytest

from signals.errors import AmbiguousInput, InputError
from signals.readers import match_subjects, read_subject_table
from tests.signals.readers.made_up import save, workbook

PLAIN = [
    ["file", "subject", "label", "age", "sex", "date", "drug"],
    ["a.edf", "007", "control", "54", "female", "2024-03-14", "none"],
    ["b.edf", "Å-9", "case", "61.5", "male", "2024-01-02", "=5 mg, daily"],
]
GERMAN = (
    "Kohorte 2024\r\n\r\nDatei;Patient ID;Diagnose;Alter;Geschlecht;Datum;drug\r\n"
    "a.edf; 007 ;control;54 J;W;14.03.24;none\r\nb.edf;Å-9;case;61,5;m;2.1.2024;'=5 mg, daily\r\n;;;;;;\r\n"
)
AMERICAN = (
    "\tFile Name\tParticipant\tGroup\tAge (years)\tSex (1=male, 2=female)\tVisit date\tdrug\n"
    "0\ta.edf\t007\tcontrol\t54.0\t2\t3/14/2024 9:05 AM\tnone\n1\tb.edf\tÅ-9\tcase\t61.5\t1\t1/2/2024\t=5 mg, daily\n"
    "\tTotal\t2\n"
)


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_subject_table(save(tmp_path, content)[0], **options)


def as_saved(form):
    dated = [
        PLAIN[0],
        *(
            [
                *row[:3],
                float(row[3]),
                row[4],
                date.fromisoformat(row[5]),
                f"'{row[6]}" if "=" in row[6] else row[6],
            ]
            for row in PLAIN[1:]
        ),
    ]
    return {
        "quoted": lambda: "\ufeff" + "\n".join(",".join(f'"{cell}"' for cell in row) for row in PLAIN),
        "german": lambda: GERMAN.encode("cp1252"),
        "american": lambda: AMERICAN.encode("utf-16"),
        "workbook": lambda: workbook(Notes=[["Made up"]], People=[["Cohort"], [], *dated]),
    }[form]()


@pytest.mark.parametrize("form", ["quoted", "german", "american", "workbook"])
def test_every_way_of_saving_gives_the_same_rows(read, form):
    assert [tuple(vars(row).values())[1:] for row in read(as_saved(form)).rows] == [
        ("a.edf", "007", "control", 54, "female", date(2024, 3, 14), {"drug": "none"}),
        ("b.edf", "Å-9", "case", 61.5, "male", date(2024, 1, 2), {"drug": "=5 mg, daily"}),
    ]


@pytest.mark.parametrize(
    ("table", "age", "said"),
    [
        ("id,age_from,age_to\n0002,20,24", 22.5, "middle"),
        ("id,age\n0002,50–59", 55, "middle"),
        ("id,age\n0002,>89", None, "open band"),
        ("id,age (months)\n0002,18", 1.5, ""),
        ("id,age\n0002,5.4E+01", 54, ""),
        ("id,age\n0002,n/a", None, ""),
        ("id,date,date of birth\n0002,2020-07-01,1980-01-01", 40.5, "not kept"),
    ],
)
def test_ages(read, table, age, said):
    found = read(table)
    assert (found.rows[0].subject, found.rows[0].age_years) == ("0002", age)
    assert said in " ".join(found.warnings) and "1980" not in repr(found)


def test_a_date_with_two_readings_is_asked_about(read):
    with pytest.raises(AmbiguousInput, match="--date-order dmy"):
        read("file,date\na,01/02/2024")
    assert read("file,date\na,01/02/2024", date_order="mdy").rows[0].date == date(2024, 1, 2)
    assert read("file,date (dd/mm/yyyy)\na,01/02/2024").rows[0].date == date(2024, 2, 1)


def test_two_sheets_with_a_table_are_asked_about(read):
    book = workbook(Old=[["file", "age"], ["a", 1]], New=[["file", "age"], ["a", 2]])
    with pytest.raises(AmbiguousInput, match="--subjects-sheet"):
        read(book)
    assert read(book, sheet="New").rows[0].age_years == 2


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("file,sex\na,1", "line 2.*explain the codes"),
        ("file,age\na,1970", "line 2.*impossible"),
        ("file,date\na,45365", "line 2.*no date"),
        ("file,date\na,2999-01-01", "future"),
        ("file,date\na,13/02/2024\nb,02/13/2024", "line 3.*not written like the others"),
        ("file,age\na,30\na,31", "Lines 2 and 3.*differ"),
        ("file,subject,age\na,,30", "subject is empty"),
        ("file,drug,age\na,one, two,30", "more cells than headings"),
        ("file,Age,age\na,30,31", "Two columns"),
        ("rr\n800\n810", "no column"),
        ("file,age\n", "no rows"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_its_line(read, table, said):
    with pytest.raises(InputError, match=said):
        read(table)


def test_a_repeated_row_and_a_label_in_other_capitals_are_merged_and_told(read):
    found = read("file,subject,label\na,1,Control\na,1,Control\nb,2,control")
    assert [row.label for row in found.rows] == ["Control", "Control"]
    assert len(found.warnings) == 2


@pytest.mark.parametrize(
    ("table", "files", "lines"),
    [
        ("file\nA\nb.EDF\nC:\\data\\c.csv", ["x/a.txt", "b.edf", "data/c.csv", "d.csv"], [2, 3, 4, None]),
        ("file\nwell/2.txt\nill/2.txt", ["/d/ill/2.txt", "/d/well/2.txt"], [3, 2]),
        ("file\n2.txt", ["ill/2.txt", "well/2.txt"], [None, None]),
        ("file\na\na.txt", ["a.txt"], [None]),
        ("file\na.csv\n100.dat", ["a.edf", "100.hea"], [None, 3]),
        ("id\n7\n007\n8", ["007.txt", "0008.txt"], [3, 4]),
        ("id\ns1\ns2", ["s1_rest.edf", "s1_tilt.edf", "s2/rest.edf", "s11_rest.edf"], [2, 2, 3, None]),
    ],
)
def test_each_file_gets_its_one_row_or_none(read, table, files, lines):
    found = match_subjects(read(table), {name: name for name in files})
    assert [found.rows[name].line if name in found.rows else None for name in files] == lines
    assert all(name in " ".join(found.remarks()) for name, line in zip(files, lines, strict=True) if not line)
