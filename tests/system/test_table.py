import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim.support.errors import InputError
from pycosim.system.table import read_table


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "in.csv"

    def read(text, **options):
        path.write_bytes(text.encode())
        return read_table(path, **options)

    return read


def columns(table):
    return {name: column.tolist() for name, column in table.columns.items()}


@pytest.mark.parametrize(
    "text",
    [
        'time,u[1],"m[1,2]"\n0,1.5,2\n0.009,-3,1234.5\n',
        "time,u[1],m[1, 2]\n0,1.5,2\n0.009,-3,1234.5",
        "\ufeffTime;u[1];m[1,2]\r\n0;1,5;2\r\n0,009;-3;1.234,5\r\n",
        "sep=;\nt;u[1];m[1,2]\n0;1.5;2\n0.009;−3;1'234.5\n",
        "time\tu[1]\tm[1,2]\n0\t1,5\t2\n9E-03\t-3\t1234,5\n",
        'time,u[1],"m[1,2]"\n0,"1,5",2\n"0,009",-3,"1234,5"\n',
        'time,u[1],"m[1,2]"\n0,1.5,2\n0.009,-3,"1,234.5"\n',
        '2" valve, run 3,,\n"open\n\nTime,noon\ntime,u[1],"m[1,2]"\n0,1.5,2\n0.009,-3,1234.5\n',
        ' TIME , u[1] , "m[1,2]" ,\n\n 0 , 1.5 , 2 ,\n,,,\n# note\n0.009,-3,1234.5,\n\n',
        "# time   u[1]   m[1,2]\n  0   1.5   2\n  0.009   -3   1234.5  \n",
        ',time,u[1],"m[1,2]"\n0,0,1.5,2\n1,0.009,-3,1234.5\n',
        'u[1],time,"m[1,2]"\n1.5,0,2\n-3,0.009,1234.5\n',
        "time [ms],u [1],u [2],m[1,2]\n0,1.5,0,2\n9,-3,0,1234.5\n",
        "time_ms,u[1],m[1,2]\n0,1.5,2\n9,-3,1234.5\n",
        "Time(ms),u[1],m[1,2]\n0,1.5,2\n9,-3,1234.5\n",
        "Zeit;u[1];m[1,2]\n[ms];[-];\n0;1,5;2\n9;-3;1234,5\n",
    ],
)
def test_every_way_of_saving_gives_the_same_numbers(read, text):
    table = read(text)
    assert table.time.tolist() == [0, 0.009]
    assert table.columns["u[1]"].tolist() == [1.5, -3]
    assert table.columns["m[1,2]"].tolist() == [2, 1234.5]


@pytest.mark.parametrize(
    "header",
    [
        "time [min],u[1] [N.m],der(x) (m/s),v[mm],k [1]",
        "time,u[1],der(x),v,k\nmin,N.m,(m/s),[mm],1",
        "time [min] u[1] [N.m] der(x) (m/s) v[mm] k [1]",
    ],
)
def test_units_are_told_from_elements_and_names(read, header):
    table = read(f"{header}\n" + ("," if "," in header else " ").join("21111"))
    assert table.units == {"u[1]": "N.m", "der(x)": "m/s", "v": "mm", "k": "1"}
    assert table.time.tolist() == [120]


def test_types_and_jumps(read):
    text = 'time,on,mode,code\n0,TRUE,"a,\nb",007\n1,false,,1.10\n1,1,run,x\n'
    table = read(text, is_text=lambda name: name == "code")
    assert [column.dtype for column in table.columns.values()] == [bool, object, object]
    assert columns(table) == {
        "on": [True, False, True],
        "mode": ["a,\nb", "", "run"],
        "code": ["007", "1.10", "x"],
    }
    assert (table.time.tolist(), table.lines.tolist()) == ([0, 1, 1], [2, 4, 5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,u\n", "no rows"),
        ("0,1\n1,2\n", "no row names the time"),
        ("u,v\n1,2\n", "no row names the time"),
        ("time,u,u\n0,1,2\n", "two columns are named 'u'"),
        ("time,,u\n0,1,2\n", "column 2 holds values"),
        ("time,u\n0,1,5\n", "line 2.*3 cells.*semicolons"),
        ("time,u,v\n0,1,5\n1,2\n", "line 3.*2 cells"),
        ("time,u\n0,1\n1,\n", "line 3, column 'u': an empty cell"),
        ("time,u,v\n,1.5,2\n1,2,3\n", "line 2, column 'time': an empty cell"),
        ("time,u\n,1\n1,2\n", "line 2, column 'time': an empty cell"),
        ("time,u\n0,1\n1,1.O\n", "line 3, column 'u': '1.O' is not a number"),
        ("time,u\nO,1\n1,1\n", "line 2, column 'time': 'O'"),
        ("time,u\n0,1\n#REF!,1\n", "line 3.*#REF!"),
        ("time,u\n0,1\n1,nan\n", "'nan' is not a number"),
        ("time,u\n0,1\n1,1_0\n", "'1_0' is not a number"),
        ("time,u\n0,1e999\n", "too large"),
        ("time,u\n00:00:01,1\n", "'00:00:01' is not a number"),
        ("time,u\n1,1\n0.5,1\n", "line 3.*'0.5' comes after '1'"),
        ("time [m],u\n0,1\n", "'m' is not a unit of time"),
        ("time,u [m]\ns,mm\n0,1\n", "'mm' here and in 'm'"),
        ('time,u\n0,"a\n1,b\n', "line 2: a quote is never closed"),
        ("time;u\n0;1.5\n1;2,5\n", "line 3.*decimal comma.*line 2"),
        ("time;u\n0;1.234\n", "line 2.*Write 1,234 or 1234"),
        ("time;u\n0,5;1.234\n", "line 2.*Write 1,234 or 1234"),
        ("time\tu\n0\t1,234\n", "line 2.*Write 1.234 or 1234"),
    ],
)
def test_what_cannot_be_read_for_certain_is_named(read, text, message):
    with pytest.raises(InputError, match=rf"in\.csv: .*{message}"):
        read(text)


@given(
    values=st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_numbers_come_back_bit_for_bit(read, values, separator, mark, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerow(["time", "m[1,2]"])
    writer.writerows([repr(x).replace(".", mark) for x in (i / 2, v)] for i, v in enumerate(values))
    assert columns(read(text.getvalue())) == {"m[1,2]": values}


@given(st.text('0123.,;\t\n" -e[]#timu', max_size=30))
def test_any_text_is_read_or_refused(read, text):
    try:
        table = read("time,u\n0,1\n" + text)
    except InputError as error:
        assert "line" in str(error)
    else:
        assert len(table.time) == len(table.columns["u"]) >= 1


@pytest.mark.parametrize("head", ["time,f\n# [ms],[kN]", "time,f\n#ms,kN", "ms,kN\ntime,f"])
def test_units_in_a_comment_or_above_the_header_count(tmp_path, head):
    (tmp_path / "table.csv").write_text(f"{head}\n0,1.5\n1000,2.5\n")
    table = read_table(tmp_path / "table.csv")
    assert (table.time.tolist(), table.units["f"]) == ([0, 1], "kN")
