"""What cannot be compiled is refused by name and line. In each model that is line 2."""

import pytest

from pycosim.modelica import build_fmu
from pycosim.support.errors import InputError
from tests.modelica.driver import write


def function(body, name="f"):
    return f"function {name} input Real x; output Real y; {body} end {name};"


def calling(body):
    return f"{function(body)} Real y = f(time);"


GAIN = "model A parameter Real k = 1; Real y = k; end A;"
CASES = [
    ("Real y; equation der(y) = 1;\n when y > 1 then reinit(y, 0); end when;", "'when'"),
    ("discrete Real y; algorithm\n when sample(0, 1) then y := time; end when;", "'when'"),
    ("Boolean y; equation\n y = time > 1 or pre(y);", "'pre'"),
    ("Real y; equation\n y = delay(time, 0.1);", "'delay'"),
    ("Real y; equation\n y = if initial() then 0 else 1;", "'initial'"),
    ('Real y = time; equation\n if y > 1 then terminate("done"); end if;', "'terminate'"),
    (calling('\n external "C" y = vendor(x);'), "'external'"),
    ("connector C Real p; flow Real m;\n stream Real h; end C; C c; equation c.p = 1;", "'stream'"),
    ("Real y;\n algorithm y := 0; for i in 1:3 loop y := y + time; end for;", "into a function"),
    (
        f"{function('algorithm y := 2*x;')} parameter Real a[2] = {{1, 2}};\n"
        "parameter Real b[2] = {a[i]*f(a[i]) for i in 1:2};",
        r"'parameter Real b\[2\] = .*' is not supported",
    ),
    (f"{function('algorithm y := x;')}\n Real y = f();", "no default. Correct the call"),
    ("Real speed = 1, y; equation\n y = sped;", "Did you mean 'speed'"),
    ("import Modelica.Units.SI.*;\n Kerma dose = 1;", "Kerma.*MODELICAPATH"),
    ("Real y = part.v;\n Resistor part;", "type reference: 'Resistor'"),
    ("Real y; equation\n der(der(y)) = 1;", r"der\(der\(y\)\)"),
    ("input Real u;\n Real y = der(u);", "derivative of the input 'u'"),
    ("input Real u; Real x, y = der(x); equation\n x = u;", "derivative of the input u"),
    (
        "Real x(start = 1), y, u, v, f; equation der(x) = u; der(y) = v; der(u) = -f*x; "
        "der(v) = -f*y - 9.81;\n x^2 + y^2 = 1;",
        "states x, y, which needs index reduction",
    ),
    ("Real y;\n Real z; equation der(y) = z;", r"1 equation\(s\) for 2 unknown\(s\).* z, der\(y\)"),
    ("Real y; equation y = 1;\n y = time;", "Remove one of 'y = time'.*'y = 1'"),
    ("Real y, z; equation y = 1;\n y = time;", "Add an equation for one of z"),
    ("Real y, z; equation\n y + z = 1; 2*y + 2*z = time;", "singular"),
    ("Real y(fixed = true); initial equation\n y = 3; equation der(y) = 0;", "too many initial"),
    ("\n parameter Real p(fixed = false); Real y = p;", "nothing determines p"),
    ("Real y; equation\n y = missing;", "'missing'"),
    ("Real y; equation\n y = 1 +;", "syntax error"),
    ("Real y[2]; equation\n y = {1, 2, 3};", "mismatch"),
    ("Real x[2] = {1, 2}, y; equation\n y = x[3];", "subscript 3"),
    ("\n Modelica.Mechanics.Rotational.Components.Inertia rotor;", "Inertia.*MODELICAPATH"),
    # rumoca would compile each of these to something else.
    (f"{GAIN}\n replaceable A a constrainedby A(k = 3);", "after 'constrainedby'"),
    (
        f"{GAIN} model H replaceable model L = A; L a; end H;\n H h(redeclare model L = A(k = 3));",
        "redeclaration of L",
    ),
    ("constant Integer n = 3;\n type V = Real[n]; V x; equation der(x) = -x;", "size of the type"),
    ('Real y = time; equation\n if y > 1 then assert(y < 2, "high"); end if;', "inside an if"),
    (function("algorithm y := 2*x;", "sin") + "\n Real y = sin(time);", "name of a built-in"),
    (
        f"model A {function('algorithm y := 2*x;')} Real v = f(time); end A;\n"
        f"model B {function('algorithm y := 3*x;')} Real v = f(time); end B; A a; B b;",
        "two functions are called 'f'",
    ),
    (
        "package A constant Real k = 2; end A;\n package B extends A(k = 3); end B; "
        "Real y = A.k*time, z = B.k*time;",
        "package B modifies another",
    ),
]  # fmt: skip


@pytest.mark.parametrize(("body", "complaint"), CASES, ids=[complaint for _, complaint in CASES])
def test_refusal_names_the_construct_and_its_line(body, complaint):
    path = write(f"model M {body} end M;")
    with pytest.raises(InputError, match=complaint) as refusal:
        build_fmu(path, "M")
    assert str(refusal.value).startswith(f"{path}:2: ")
