import pytest

from pycosim.support.errors import InputError, PycosimWarning
from pycosim.support.text import MAX_TEXT_BYTES, read_text

TEXT = "time,T [°C]\n0,1\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_read_without_a_word(tmp_path, recwarn, encoding, newline):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT
    assert not recwarn


def test_a_code_page_is_read_and_the_guess_shown(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(PycosimWarning, match="'°' on line 1"):
        assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04abc", "workbook"),
        (bytes(64), "not a text file"),
        (b"\xef\xbb\xbfa\n\xb0", "line 2: this is not UTF-8"),
        ("é\n".encode() + b"\xb0", "line 2: this is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "not UTF-16"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_missing_files_folders_and_huge_files_are_named(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_text(tmp_path / "a")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with (tmp_path / "a").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_text(tmp_path / "a")
