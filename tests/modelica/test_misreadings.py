"""Models that the front end alone gets wrong without a word: each is right, or refused."""

import pytest
from fmpy.fmi1 import FMICallException

from pycosim.modelica import build_fmu
from pycosim.support.errors import InputError
from tests.modelica.driver import Plant, write

# On one line, so that each case can put its culprit on the second.
CLASSES = """
    connector Pin Real v; flow Real i; end Pin;
    model Load Pin pin; equation pin.i = pin.v; end Load;
    model Source Pin pin; equation pin.i = -1; end Source;
    connector Signal = input Real;
    model Gain parameter Real k = 1; Real y = k*time; end Gain;
    model Double extends Gain(k = 2); end Double;
    model Pair parameter Real k[2] = {1, 2}; Real y = k*{time, 10}; end Pair;
    model Holder replaceable Gain gain; end Holder;
    record Data Real a = 1; Real b = 2; end Data;
    package P constant Real k = 5; end P;
    package Q constant Real k = 7; end Q;
    function scale input Real x; input Real k = 2; output Real y; algorithm y := k*x; end scale;
""".replace("\n", " ")
CIRCUIT = "Load load[3]; Source source; Real y[3] = load.pin.v;"
SWITCH = "then connect(load[1].pin, source.pin); else connect(load[3].pin, source.pin); end if;"


def source(body):
    return f"{CLASSES} model M {body} end M;"


@pytest.mark.parametrize(
    ("declarations", "condition", "expected"),
    [
        ("parameter Real p = 2;", "p > 2.5", [0, 0, 1]),
        ("parameter Boolean p = false, q = not p;", "q", [1, 0, 0]),
        ("type E = enumeration(u, w); parameter E p = E.w;", "p == E.u", [0, 0, 1]),
        ("parameter Boolean p = true; Real z = if p then time else 0;", "p", [1, 0, 0]),
    ],
)
def test_one_branch_connects_and_its_parameter_is_constant(declarations, condition, expected):
    plant = Plant(source(f"{declarations} {CIRCUIT} equation if {condition} {SWITCH}"))
    assert plant["y"] == pytest.approx(expected)
    assert plant.variables["p"].variability == "constant"
    assert not [name for name in plant.variables if "Pycosim" in name]


def test_connections_in_loops_with_computed_subscripts_and_annotations():
    body = f"""parameter Integer n = 3; {CIRCUIT} equation
        for i in 1:n loop
          if i == 1 then connect(load[n - i].pin, source.pin)
            annotation(Line(points = [1, 2; 3, 4]));
          elseif i == n then connect(load[i].pin, load[i - 1].pin) "the last";
          end if;
        end for;"""
    assert Plant(source(body))["y"] == pytest.approx([0, 0.5, 0.5])


@pytest.mark.parametrize("kind", ["Integer", "Real"])
def test_parameter_in_the_range_of_a_reduction_is_constant(kind):
    body = f"parameter {kind} n = 3, m = 2; Real y; equation y = sum(i*time for i in 1:n)*m;"
    plant = Plant(source(body), settings={"m": 5}).advance(1)
    assert plant["y"] == pytest.approx(30)
    assert plant.variables["n"].variability == "constant"


def test_parameter_filled_into_components_stays_linked():
    body = "parameter Real p = 2; Gain gain[2](k = fill(p, 2));"
    assert Plant(source(body), settings={"p": 7}).advance(1)["gain[2].y"] == pytest.approx(7)


def test_array_of_records_named_like_the_field_spreads_and_stays_linked():
    body = """model User parameter Data data; Real y = data.a*time; end User;
        parameter Data data[2]; User user[2](data = data);"""
    plant = Plant(source(body), settings={"data[2].a": 7}).advance(1)
    assert [plant["user[1].y"], plant["user[2].y"]] == pytest.approx([1, 7])


def test_argument_of_an_array_type_is_passed_whole():
    body = """type Vector = Real[2];
        function f input Vector v; output Vector y; algorithm y := v*sum(v); end f;
        Real y[2] = f({2, time});"""
    assert Plant(source(body)).advance(1)["y"] == pytest.approx([6, 3])


@pytest.mark.parametrize(
    ("attributes", "settings", "expected"),
    [
        ("min = 0", {}, 3),
        ("max = 0, start = 5", {}, -1),
        ("min = 2, max = 10", {}, 3),
        ("min = floor, start = -2", {}, -1),
        ("min = floor, start = -2", {"floor": 0}, 3),
    ],
)
def test_newton_finds_the_root_within_min_and_max(attributes, settings, expected):
    body = f"parameter Real floor = -5; Real x({attributes}); equation x*(x - 2) = 3*time;"
    plant = Plant(source(body), start_time=1.0, settings=settings)
    assert plant["x"] == pytest.approx(expected)


def test_concentration_of_an_acid_is_positive():
    body = """Real hydroxide, hydrogen(min = 0, nominal = 1e-7);
        equation hydrogen*hydroxide = 1e-14; hydrogen - hydroxide = 1e-3*(1 - 2*time);"""
    plant = Plant(source(body))
    assert plant["hydrogen"] == pytest.approx(1e-3, rel=1e-6)
    assert plant.advance(1)["hydrogen"] == pytest.approx(1e-11, rel=1e-6, abs=0)


def test_no_root_within_min_and_max_is_an_error():
    plant = Plant(source("Real x(min = 4); equation x*(x - 2) = 3;"), initialize=False)
    with pytest.raises(FMICallException):
        plant.fmu.exitInitializationMode()
        plant["x"]
    assert "x within min and max" in plant.log[-1]


USER = "model User parameter Data data(a = 5); Real y = data.a*time; end User;"
NEST = "record Nest Data data(a = 5); end Nest;"
CALL = "end f; Real y = f(time);"
REFUSED = [
    (f"{CIRCUIT} equation\n connect(load[end].pin, source.pin);", "subscript in this"),
    (
        f"{CIRCUIT} equation for i in 1:1 loop\n"
        "connect(load[mod(i, 3) + 1].pin, source.pin); end for;",
        "subscript in this",
    ),
    (
        f"parameter Boolean on[1] = {{true}}; {CIRCUIT} equation for i in 1:1 loop\n"
        f"if on[i] {SWITCH} end for;",
        "condition around",
    ),
    (
        f"{CIRCUIT} equation for i in 1:3 loop\n connect(load[i].pin, load[i + 1].pin); end for;",
        "subscript 4 is outside",
    ),
    ("Signal a[2, 2], b[2, 2]; equation\n connect(a[1, :], b[:, 2]);", "':' before"),
    (f"{CIRCUIT} equation\n connect(load.pin, source.pin);", "differ in size"),
    ("model K Holder h; end K;\n K k(h(redeclare Double gain));", "nested modifier"),
    ("model K extends Holder; end K;\n extends K(redeclare Double gain);", "K only inherits"),
    (
        "model H replaceable model L = Gain(k = 3); L a; end H;\n H h(redeclare model L = Double);",
        "replaceable definition has a modifier",
    ),
    (
        "model H replaceable parameter Real k = 1; end H;\n H h(redeclare parameter Real k = 2);",
        "redeclaration of the variable",
    ),
    (f"{USER}\n User user(data = Data(7, 8));", "modifies its field a"),
    (f"{NEST}\n parameter Nest nest = Nest(Data(7, 8));", "modifies its field a"),
    (
        f"{NEST} model H parameter Nest nest; end H; parameter Nest n(data(a = 7));\n"
        "H h(nest = n);",
        "modifies its field a",
    ),
    ("\n Pair pair[2](k = [{1, 2}, {3, 4}]);", "cannot be spread"),
    ("\n Gain gain[2](k = {2*i for i in {5, 3}});", "cannot be spread"),
    ("\n Gain gain[2](k = {2*i for i in 1:2:3});", "cannot be spread"),
    (
        "function f input Real x; output Real y; protected\n"
        f"Data d(a = x); algorithm y := d.a; {CALL}",
        "modifier of the record d",
    ),
    (
        "\n function f input Real x; output Real y; protected Data d; "
        f"algorithm if x > 5 then d.a := x; end if; d.b := 1; y := d.a; {CALL}",
        "lose its first values",
    ),
    (
        "function f input Real z;\n extends scale; end f; Real y = f(1, time, 3);",
        "'extends' after",
    ),
    (
        "record R Real c;\n extends Data; end R; parameter R r = R(4, 5, 6);",
        "'extends' after",
    ),
    (f"function g extends scale(k = 4); end g; function f\n extends g; {CALL}", "extending g"),
    (f"function g extends scale; end g; function f\n extends g(k = 4); {CALL}", "g only inherits"),
    ("import P.*;\n import Q.k; Real y = k*time;", "imported both"),
    (
        "model H replaceable Gain a(k = 3) constrainedby Gain; end H;\n H h(redeclare Double a);",
        "modifier before 'constrainedby'",
    ),
    (
        "model H constant Real c = 3; model N Real y = c*time; end N; N n; end H;\n H h(c = 5);",
        "constant c cannot be modified",
    ),
    (
        "model H Pin pin[2]; equation pin.i = pin.v; end H; H h[2]; Load load[2]; equation\n"
        "connect(h.pin[2], load.pin);",
        "h needs a subscript",
    ),
]


@pytest.mark.parametrize(("body", "complaint"), REFUSED, ids=[text for _, text in REFUSED])
def test_refusal_names_the_construct_and_its_line(body, complaint):
    path = write(source(body))
    with pytest.raises(InputError, match=complaint) as refusal:
        build_fmu(path, "M")
    assert str(refusal.value).startswith(f"{path}:2: ")


def test_forms_beside_the_refused_ones_are_right():
    body = """
        model User parameter Data data = Data(a = 5); Real y = data.a*time; end User;
        model Inner Gain k(k = 3); end Inner;
        model Outer parameter Real k = 1; Inner part; Real y = k*part.k.y; end Outer;
        parameter Data data(a = 7);
        User user(data = data);
        Outer scaled(k = 2);
        Holder holder(redeclare Double gain);
        Pair pair[2](k = {{i, 2*i} for i in 1:2});
        Real y[4] = {user.y, scaled.y, holder.gain.y, pair[2].y};"""
    assert Plant(source(body)).advance(1)["y"] == pytest.approx([7, 6, 2, 42])
