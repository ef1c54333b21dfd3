import pytest

from pycosim.support import xml
from pycosim.support.errors import InputError, PycosimWarning
from pycosim.support.xml import check_xml, read_xml

LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.xml").write_text(text, encoding=encoding)
        return tmp_path / "a.xml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_declared_encodings_are_read(write, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE a><a unit="°C"><!-- c --></a>'
    root = read_xml(write(text, encoding))
    assert (root.get("unit"), len(root)) == ("°C", 0)


def test_stray_windows_bytes_in_utf8_are_a_warning(tmp_path):
    (tmp_path / "a.xml").write_bytes('<a name="Ω" unit="'.encode() + b'\xb0C"/>')
    with pytest.warns(PycosimWarning, match=r"^a\.fmu holds bytes that are not UTF-8"):
        root = read_xml(tmp_path / "a.xml", "a.fmu")
    assert dict(root.attrib) == {"name": "Ω", "unit": "°C"}


def test_the_shortest_document_is_read(write):
    assert read_xml(write("<a/>")).tag == "a"


@pytest.mark.parametrize("reader", [read_xml, check_xml])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        '<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]><a>&x;</a>',
        '<!DOCTYPE a [<!ENTITY % x SYSTEM "other.txt">%x;]><a/>',
        '<!DOCTYPE a SYSTEM "other.txt"><a/>',
        f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e10;</a>',
        f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a b="&e10;"/>',
        f'<!--{" " * 5000}--><!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>',
    ],
    ids=["external", "parameter", "dtd", "laughs", "attribute", "late"],
)
def test_entities_are_refused(write, reader, encoding, text):
    with pytest.raises(InputError, match=r"a\.xml declares XML entities"):
        reader(write(text, encoding))


def test_stray_bytes_do_not_let_an_entity_through(write):
    with pytest.raises(InputError, match="declares XML entities"):
        read_xml(write('<!--°--><!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>', "cp1252"))


def test_an_undeclared_prefix_is_a_warning(write):
    with pytest.warns(PycosimWarning, match="osp"):
        root = read_xml(write('<a><osp:Step size="2"/><b/></a>'))
    assert [child.tag for child in root] == ["osp:Step", "b"]


@pytest.mark.parametrize(
    "text",
    ["<a><b></a>", "<a>" + "<osp:b/>" * 300 + "<c>", "<a>" * 5000 + "</a>" * 5000, "<a>&x;</a>"],
    ids=["mismatch", "cut short after many prefixes", "deep", "unknown entity"],
)
def test_broken_xml_is_never_repaired(write, text):
    with pytest.raises(InputError, match="line 1: this is not well-formed"):
        read_xml(write(text))


@pytest.mark.parametrize("text", ["", "time,u\n0,1\n"])
def test_other_files_are_named(write, text):
    with pytest.raises(InputError, match="empty or is not XML"):
        read_xml(write(text))


def test_size_is_limited(write, monkeypatch):
    monkeypatch.setattr(xml, "MAX_XML_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        check_xml(write("<a>0123456789</a>"))
