import os
import stat
import struct
import zipfile
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pycosim.support import archive
from pycosim.support.archive import unpack
from pycosim.support.errors import InputError

# Offsets within an entry of the central directory.
FLAGS, METHOD, SIZE = 8, 10, 24


@pytest.fixture
def pack(tmp_path, monkeypatch):
    monkeypatch.setenv("PYCOSIM_CACHE", str(tmp_path / "cache"))

    def pack(entries, mode=0o644):
        with zipfile.ZipFile(tmp_path / "a.fmu", "w") as opened:
            for name, data in entries.items():
                entry = zipfile.ZipInfo(name)
                entry.external_attr = mode << 16
                opened.writestr(entry, data, zipfile.ZIP_DEFLATED)
        return tmp_path / "a.fmu"

    return pack


def patch(path, offset, layout, value):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, data.index(b"PK\x01\x02") + offset, value)
    path.write_bytes(data)
    return path


def test_backslashes_and_executable_bits_survive(pack):
    folder = unpack(pack({"bin\\": "", "bin\\tool": "x", "./b.txt": "y"}, mode=0o755))
    assert (folder / "bin" / "tool").read_text() + (folder / "b.txt").read_text() == "xy"
    assert os.access(folder / "bin" / "tool", os.X_OK)


def test_the_folder_follows_the_contents(pack):
    first = unpack(pack({"a": "1"}))
    assert unpack(pack({"a": "1"})) == first
    assert (unpack(pack({"a": "2"})) / "a").read_text() == "2"


@pytest.mark.parametrize("name", ["../x", "a/../../x", "..\\x", "{}/x", "C:/x", "a/C:x", ".. /x"])
def test_paths_that_leave_the_folder_are_refused(pack, tmp_path, name):
    with pytest.raises(InputError, match="leads outside"):
        unpack(pack({"fine": "", name.format(tmp_path): "x"}))
    assert [file.name for file in tmp_path.rglob("*") if file.is_file()] == ["a.fmu"]


def test_links_and_clashing_names_are_refused(pack):
    with pytest.raises(InputError, match="symbolic link"):
        unpack(pack({"link": ".."}, mode=stat.S_IFLNK | 0o777))
    with pytest.raises(InputError, match="both a file and a folder"):
        unpack(pack({"a": "x", "a/b": "y"}))


@pytest.mark.parametrize(
    ("offset", "layout", "value", "message"),
    [
        (SIZE, "<I", 2**31, "would unpack to 2048 MiB"),
        (SIZE, "<I", 10, "damaged"),
        (FLAGS, "<H", 1, "encrypted"),
        (METHOD, "<H", 9, "deflate"),
    ],
)
def test_headers_are_checked(pack, offset, layout, value, message):
    with pytest.raises(InputError, match=message):
        unpack(patch(pack({"a": bytes(10**5)}), offset, layout, value))


def test_entries_are_counted(pack, monkeypatch):
    monkeypatch.setattr(archive, "MAX_ENTRIES", 2)
    with pytest.raises(InputError, match="3 entries"):
        unpack(pack(dict.fromkeys("abc", "")))


def test_a_pointer_left_by_git_lfs_is_recognised(pack):
    path = pack({})
    path.write_text("version https://git-lfs.github.com/spec/v1\n")
    with pytest.raises(InputError, match="git lfs pull"):
        unpack(path)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(position=st.integers(0, 10**4), byte=st.integers(0, 255))
def test_a_damaged_byte_is_refused_or_harmless(pack, position, byte):
    path = pack({"a": "payload" * 20})
    data = bytearray(path.read_bytes())
    data[position % len(data)] = byte
    path.write_bytes(data)
    with suppress(InputError):
        assert {file.read_text() for file in unpack(path).iterdir() if file.is_file()} <= {
            "payload" * 20
        }
