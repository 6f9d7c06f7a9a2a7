import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi import InputError
from rtphi.study.table import read_study

PLAIN = "file,subject,condition,score,sex\na.edf,Zoë,rest,1.5,F\nsub/b.edf,Zoë,task,,F\n"


def read(folder, text, encoding="utf-8"):
    (folder / "study.csv").write_bytes(text.encode(encoding))
    return read_study(folder / "study.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.encode().decode("latin-1") + "# caf\xe9\n", "latin-1"),
        ("```\n" + PLAIN.replace("Zoë,task", "Ｚoë.,task") + "```\n", "utf-8"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=;\n" + PLAIN.replace(",", ";").replace("1.5", "1,5"), "cp1252"),
        ("My study, 2026\n\n" + PLAIN.replace("\n", "\n,,,,\n") + "Total,,,1.5,\n", "utf-8"),
        (
            PLAIN.replace("file,subject", '" File ", SUBJECT').replace("Zoë,task,", "ZOË ,task,NA"),
            "utf-8",
        ),
        (PLAIN.replace("\n", "\r").replace("sub/", "sub\\"), "utf-8"),
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert [(e.path, e.subject, e.condition, e.columns) for e in table.entries] == [
        (tmp_path / "a.edf", "Zoë", "rest", {"score": 1.5, "sex": "F"}),
        (tmp_path / "sub" / "b.edf", "Zoë", "task", {"score": None, "sex": "F"}),
    ]
    assert (table.numeric, table.categories) == (("score",), ("sex",))


def test_a_note_may_span_lines_and_a_typo_in_a_number_is_named(tmp_path):
    table = read(tmp_path, 'file,note,age\na,"one,\ntwo",20\nb,,3O\nc,,41\n')
    assert [e.columns["note"] for e in table.entries] == ["one, two", None, None]
    assert "'3O' on line 4" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no column named file"),
        ("subject,theta_centroid_hz\na,6\n", "alpha_centroid_hz"),
        ("file\n", "no rows"),
        ("file,age,age\na,1,2\n", "two columns named age"),
        ("file,age\na,1,5\n", "Line 2 .* more cells"),
    ],
)
def test_an_unusable_table_names_its_fault(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_folder_gives_its_recordings_but_not_its_table_or_hidden_files(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("b.EDF", "sub/a.vhdr", "sub/a.eeg", "._b.edf"):
        (tmp_path / name).write_bytes(b"0")
    read(tmp_path, PLAIN)
    table = read_study(tmp_path)
    assert [entry.file for entry in table.entries] == ["b.EDF", "sub/a.vhdr"]
    assert "study.csv is a study table" in table.warnings[0]


@given(st.text('file,;"\t\n\r\x00 01.=#é', max_size=60))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    try:
        assert read(tmp_path_factory.getbasetemp(), "file,x\n" + text).entries
    except InputError as error:
        assert "study.csv" in str(error)


@pytest.mark.parametrize("units", [",,,points,", "(name),(id),-,[0–10],", "path,code,,points,F/M"])
def test_a_row_of_units_is_left_out(tmp_path, units):
    table = read(tmp_path, PLAIN.replace("\n", f"\n{units}\n", 1))
    assert [entry.file for entry in table.entries] == ["a.edf", "sub/b.edf"]
    assert table.warnings == ("Line 2 is taken for a row of units, and left out.",)


def test_a_first_row_that_only_lacks_its_file_is_reported(tmp_path):
    table = read(tmp_path, PLAIN.replace("a.edf,Zoë,rest,1.5", ",Zoë,rest,"))
    assert table.entries[0].problem == "Line 2 names no file."


def test_a_folder_gives_all_that_opens_once(tmp_path):
    (tmp_path / "a.mff").mkdir()
    starts = {"b.raw": b"\0", "c.EEG": b"EEG-1100A", "d.dat": b"BCI2000V=", "e": b"XDF:"}
    starts |= {"f.VHDR": b"B", "f.DAT": b"1", "c.PNT": b"EEG-1100A", "a.mff/log.txt": b"1"}
    for name, start in (starts | {"notes.docx": b"PK\x03\x04"}).items():
        (tmp_path / name).write_bytes(start)
    found = [entry.file for entry in read_study(tmp_path).entries]
    assert found == ["a.mff", "b.raw", "c.EEG", "d.dat", "e", "f.VHDR"]
