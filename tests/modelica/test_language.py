"""Small models of each construct, against values worked out by hand or by NumPy and SciPy."""

import math

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy.linalg import expm
from scipy.optimize import brentq

from tests.modelica.driver import Plant, build

E = math.exp(-1)
ROD = -2 * np.eye(6) + np.eye(6, k=1) + np.eye(6, k=-1)
PIVOTED = [[0, 1, 2], [1, 0, 3], [4, -3, 8]]
DIODE_VOLTAGE = brentq(lambda v: v + 1e-9 * math.expm1(v / 0.025) - 5, 0, 1, xtol=1e-14)

HEAT_ROD = """
    Real T[6](start = 1:6);
equation
    der(T[1]) = -2*T[1] + T[2];
    for i in 2:5 loop der(T[i]) = T[i - 1] - 2*T[i] + T[i + 1]; end for;
    der(T[6]) = T[5] - 2*T[6];
"""

# Each: the inside of a model, and values at time 1.
CASES = {
    "for-equation": (HEAT_ROD, {"T": expm(ROD) @ np.arange(1, 7)}),
    "for-equation beside a product with der, for which rumoca gives placeholders": (
        f"""
        Real z, rows[5, 2](each start = 1);
        {HEAT_ROD}
        for i in 1:5 loop der(rows[i]) = -rows[i]; end for;
        z + ones(6)*der(T) = -z;
        """,
        {"T": expm(ROD) @ np.arange(1, 7), "rows": np.full((5, 2), E)},
    ),
    "nested and stepped loops": (
        """
        Real m[4, 4], odd[5];
        equation
        for i in 1:4 loop for j in 1:4 loop der(m[i, j]) = 10*i + j; end for; end for;
        for i in 5:-2:1 loop der(odd[i]) = i; end for;
        odd[{2, 4}] = {0, 0};
        """,
        {"m": 10 * np.arange(1, 5)[:, None] + np.arange(1, 5), "odd": [1, 0, 3, 0, 5]},
    ),
    "array functions": (
        """
        Real v[3] = {1, 2, 3}*time;
        Real crossed[3] = cross(v, {0, 1, 0});
        Real squared[2, 2] = transpose([1, 2; 3, 4]*time)^2;
        Real joined[5] = cat(1, v[end:-1:1], {7, 8});
        Real reduced = max(v) + min(v[i]^2 for i in 2:3) + product(v) + sum(v);
        Real spaced[3] = linspace(0, time, 3);
        Real columns[3, 2] = [v, 2*v];
        Real skewed[3] = skew(v)*{0, 1, 0} + diagonal(v)*v + outerProduct(v, v)*{1, 0, 0};
        Real each_one[3] = (2 .^ v) .* v .+ 1;
        """,
        {
            "crossed": [-3, 0, 1],
            "squared": [[7, 15], [10, 22]],
            "joined": [3, 2, 1, 7, 8],
            "reduced": 19,
            "spaced": [0, 0.5, 1],
            "columns": [[1, 2], [2, 4], [3, 6]],
            "skewed": [-1, 6, 13],
            "each_one": [3, 9, 25],
        },
    ),
    "integers, Booleans and enumerations": (
        """
        type Gear = enumeration(low, middle, high);
        parameter Integer a = 7, b = 2;
        parameter Gear first = Gear.middle;
        Real ratio = a/b;
        Integer whole[5] = {div(a, b), div(-a, b), mod(-a, b), rem(-a, b), integer(-3.5*time)};
        Boolean flag = a > b and not time < 0.5 or false;
        Gear gear = if time > 0.5 then Gear.high else first;
        Real power = -(2*time)^2;
        """,
        {"ratio": 3.5, "whole": [3, -3, 1, -1, -4], "flag": True, "gear": 3, "power": -4},
    ),
    "functions": (
        """
        function lookup
          input Real table[:, 2]; input Real x; output Real y;
        protected
          Integer k;
        algorithm
          k := 1;
          for i in 2:size(table, 1) - 1 loop if x >= table[i, 1] then k := i; end if; end for;
          y := table[k, 2] + (table[k + 1, 2] - table[k, 2])*(x - table[k, 1]);
        end lookup;
        function ordered
          input Real a[:]; output Real s[size(a, 1)];
        protected
          Real held;
        algorithm
          s := a;
          for i in 1:size(a, 1) loop for j in 1:size(a, 1) - i loop
            if s[j] > s[j + 1] then held := s[j]; s[j] := s[j + 1]; s[j + 1] := held; end if;
          end for; end for;
        end ordered;
        function polar
          input Real x, y; output Real radius, angle;
        algorithm
          radius := sqrt(x^2 + y^2); angle := atan2(y, x);
        end polar;
        function dead_zone
          input Real x; input Real width = 0.5; output Real y = 0;
        algorithm
          if x > width then y := x - width; elseif x < -width then y := x + width; end if;
        end dead_zone;
        function early
          input Real x; output Real y;
        algorithm
          if x > 0 then y := 1; return; end if;
          y := 2;
        end early;
        function factorial
          input Integer n; output Integer y;
        algorithm
          y := if n <= 1 then 1 else n*factorial(n - 1);
        end factorial;
        Real looked_up = lookup([0, 0; 1, 10; 2, 30; 3, 0], 1.5*time);
        Real sorted[3] = ordered({3, time, 2});
        Real zones[3] = dead_zone({time, -time, time/4}), named = dead_zone(width = 0.1, x = time);
        Real returned[2] = {early(time), early(-time)}, recursive = factorial(4)*time;
        Real r, phi;
        equation
        (r, phi) = polar(time, 1);
        """,
        {
            "looked_up": 20,
            "sorted": [1, 2, 3],
            "zones": [0.5, -0.5, 0],
            "named": 0.9,
            "returned": [1, 2],
            "recursive": 24,
            "r": math.sqrt(2),
            "phi": math.pi / 4,
        },
    ),
    "loops that rumoca would refuse": (
        """
        partial function Scalar input Real x; output Real y; end Scalar;
        function root
          extends Scalar;
        algorithm
          y := x; while abs(y*y - x) > 1e-12 loop y := (y + x/y)/2; end while;
        end root;
        function doubled
          input Real x; output Real y = x;
        algorithm
          for i in 1:5 loop if y > 3 then break; end if; y := 2*y; end for;
          for step in {100, 20} loop y := y + step; end for;
        end doubled;
        function bracket
          input Real t[:], x; output Real ends[2];
        protected
          Integer i = 1;
        algorithm
          while i < size(t, 1) and x > t[i + 1] loop i := i + 1; end while;
          ends := {t[i], x};
        end bracket;
        constant Real two = root(4);
        Real y = two*root(1 + time), z = doubled(time), area;
        Real ends[2] = bracket({0, 0.3, 0.6}, time);
        equation
        der(area) = ends[1];
        """,
        {"y": 2 * math.sqrt(2), "z": 124, "area": 0.3 * 0.3 + 0.6 * 0.4},
    ),
    "divisors that vary": (
        "Real x = 1.5 + time, y[3] = {mod(-7, x), rem(-7, x), div(-7, x)};",
        {"y": [0.5, -2, -2]},
    ),
    "built-in vectors and matrices": (
        """
        import Modelica.Math.{Matrices, Vectors};
        parameter Real A[3, 3] = [0, 1, 2; 1, 0, 3; 4, -3, 8], B[3, 3] = Matrices.inv(A);
        Real x[3] = Matrices.solve(A, {1, 2, 3}*time), unit[2] = Vectors.normalize({3, 4}*time);
        Real norm = Vectors.norm({3, -4}*time, 1);
        Modelica.Units.SI.Reluctance read = Vectors.interpolate({0, 0.5, 2}, {0, 1, 4}, time);
        """,
        {
            "B": np.linalg.inv(PIVOTED),
            "x": np.linalg.solve(PIVOTED, [1, 2, 3]),
            "unit": [0.6, 0.8],
            "norm": 7,
            "read": 2,
        },
    ),
    "records, component arrays and a loop index named like a component": (
        """
        record Pair Real a; Real b[2]; end Pair;
        function total input Pair p; output Real y; algorithm y := p.a + sum(p.b); end total;
        function pair input Real x; output Pair p; algorithm p := Pair(x, {x, 2*x}); end pair;
        model Lag
          parameter Real rate;
          Real x(start = 1), v[2] = {1, 2}*time, s = sum(v[k] for k in 1:2);
        equation
          der(x) = -rate*x;
        end Lag;
        Lag lags[3](rate = {1, 2, 3}), k(rate = 0);
        Pair made = pair(time);
        Real y = total(made), z = sum(lags.x) + sum(lags[i].rate for i in 1:3);
        """,
        {"made.b": [1, 2], "y": 4, "z": E + E**2 + E**3 + 6, "k.s": 3},
    ),
    "modifiers with dots": (
        """
        model A parameter Real k = 1, j = 1; Real x(start = 1); equation der(x) = 0; end A;
        model B A a; end B;
        model C B b; end C;
        package F function twice input Real u; output Real y = 2*u; end twice; end F;
        extends B(a.k = 2);
        B one(a.k = max(F.twice(u = 1.5), 0), // a.j = 0,
          final a.j = 4 "a, b", a.x.start = 5), many[2](each a.k = 6, a(j = {7, 0}));
        C deep(b.a(k = 8), b(a.j = 9, a.x(start = 10)));
        Real y[9] = {a.k, one.a.k, one.a.j, one.a.x, many[2].a.k, many[1].a.j, deep.b.a.k,
          deep.b.a.j, deep.b.a.x}, z;
        equation
        abs(F.twice(u = 1)) = z;
        """,
        {"y": range(2, 11), "z": 2},
    ),
    "algorithm section and if-equation": (
        """
        Real a, b, c;
        algorithm
        a := 1; if time > 0.5 then a := a + 2; end if;
        equation
        if time > 0.5 then b = 1; c = b + 1; else c = 3; b + c = 1; end if;
        """,
        {"a": 3, "b": 1, "c": 2},
    ),
    "der of expressions": (
        """
        parameter Real J[2, 2] = [2, 1; 1, 3];
        Real w[2](each start = 1), rate = der(w[1]^2 + time), s = sin(time), c = der(s);
        equation
        der(J*w) = -J*w;
        """,
        {"w": [E, E], "rate": 1 - 2 * E**2, "c": math.cos(1)},
    ),
    "circuit": (
        """
        connector Pin Real v; flow Real i; end Pin;
        partial model TwoPin Pin p, n; Real v = p.v - n.v; equation p.i + n.i = 0; end TwoPin;
        model Resistor extends TwoPin; parameter Real R; equation v = R*p.i; end Resistor;
        model Capacitor extends TwoPin; parameter Real C; equation C*der(v) = p.i; end Capacitor;
        model Battery Pin p, n; equation p.v = 1; n.v = 0; end Battery;
        Battery battery;
        Resistor upper(R = 2), lower(R = 2);
        Capacitor first(C = 0.25), second(C = 0.75);
        equation
        connect(battery.p, upper.p); connect(upper.n, lower.p); connect(lower.n, battery.n);
        connect(first.p, lower.p); connect(first.n, lower.n);
        connect(second.p, lower.p); connect(second.n, lower.n);
        """,
        {"first.v": (1 - E) / 2, "second.p.i": 0.75 * E / 2},
    ),
    "parallel capacitors, whose constraint shows only when the potentials cancel": (
        """
        connector Pin Real v; flow Real i; end Pin;
        partial model TwoPin Pin p, n; Real v = p.v - n.v; equation p.i + n.i = 0; end TwoPin;
        model Resistor extends TwoPin; equation v = 2*p.i; end Resistor;
        model Capacitor extends TwoPin; parameter Real C; equation C*der(v) = p.i; end Capacitor;
        model Battery Pin p, n; equation p.v = 1; n.v = 0; end Battery;
        Battery battery; Resistor load; Capacitor a(C = 0.25), b(C = 0.15), c(C = 0.1);
        equation
        connect(battery.p, a.p); connect(a.p, b.p); connect(c.p, a.p);
        connect(a.n, b.n); connect(c.n, b.n); connect(b.n, load.p); connect(load.n, battery.n);
        """,
        {"c.v": 1 - E, "b.p.i": 0.15 * E},
    ),
    "inertias joined by a gear": (
        """
        connector Flange Real phi; flow Real tau; end Flange;
        model Inertia
          parameter Real J = 1; Flange a, b; Real phi, w;
        equation
          a.phi = phi; b.phi = phi; w = der(phi); J*der(w) = a.tau + b.tau;
        end Inertia;
        model Gear
          parameter Real ratio = 2; Flange a, b;
        equation
          a.phi = ratio*b.phi; 0 = ratio*a.tau + b.tau;
        end Gear;
        model Motor Flange shaft; equation shaft.tau = -1; end Motor;
        Motor motor; Inertia rotor, load(J = 2, w(start = 1, fixed = true)); Gear gear;
        equation
        connect(motor.shaft, rotor.a); connect(rotor.b, gear.a); connect(gear.b, load.a);
        """,
        {"rotor.w": 2 + 1 / 1.5, "load.phi": 1 + 1 / 6},
    ),
    "algebraic loops": (
        """
        parameter Real A[5, 5] = identity(5) + fill(0.5, 5, 5);
        Real linear[5], from_singular_guess, negative_root(start = -1), voltage, current, s, kinked;
        Boolean off = s < 0;
        equation
        A*linear = fill(3.5*time, 5);
        from_singular_guess^2 = 1 + time;
        negative_root^2 = 1 + time;
        current = 1e-12*(exp(voltage/0.025) - 1);
        5*time = voltage + 1000*current;
        kinked = if off then 3*s else s;
        1 - 3*time = kinked + s;
        """,
        {
            "linear": np.ones(5),
            "from_singular_guess": math.sqrt(2),
            "negative_root": -math.sqrt(2),
            "voltage": DIODE_VOLTAGE,
            "s": -0.5,
        },
    ),
    "initial equations": (
        """
        parameter Real root(fixed = false, start = 1), twice = 2*root;
        Real steady, copied, half(start = 5), whole(start = 2, fixed = true), scaled = twice*time;
        initial equation
        der(steady) = 0; root^2 = 4; copied = root;
        equation
        der(steady) = 3 - steady; der(copied) = 0; der(half) = 0; whole = 2*half;
        """,
        {"steady": 3, "copied": 2, "half": 1, "scaled": 4},
    ),
    "a pulse much shorter than the step": (
        """
        parameter Real begin = 0.31; Real area;
        equation
        der(area) = if time > begin and time < begin + 1e-4 then 1e4 else 0;
        """,
        {"area": 1},
    ),
    "a long sum": (f"Real y = {' + '.join(['time'] * 400)};", {"y": 400}),
    "built-in library": (
        """
        import Modelica.Constants.pi;
        import SI = Modelica.Units.SI;
        Modelica.Blocks.Interfaces.RealInput u(start = 2);
        SI.Angle turn = u*pi;
        Modelica.SIunits.Temperature warm = Modelica.Units.Conversions.from_degC(20);
        Real sine = Modelica.Math.sin(time);
        """,
        {"turn": 2 * math.pi, "warm": 293.15, "sine": math.sin(1)},
    ),
    "awkward names, empty arrays and partly differentiated ones": (
        r"""
        parameter Real static = 2, v = 1;
        parameter Integer n = 0;
        Real double = static, int = v, 'a b' = time, none[n];
        Real y = double + int + 'a b' + sum(none);
        output Real mixed[3];
        equation
        der(none) = -none;
        der(mixed[1]) = 1; mixed[2] = 2*mixed[1]; der(mixed[3]) = mixed[2];
        assert(y < 10, "*/ \" %s ??/ é");
        """,
        {"y": 4, "mixed": [1, 2, 1]},
    ),
}


@pytest.mark.parametrize(("body", "expected"), CASES.values(), ids=CASES)
def test_values_after_one_second(body, expected):
    source = f"model M {body} end M;"
    plant = Plant(source).advance(1, steps=2)
    for name, value in expected.items():
        np.testing.assert_allclose(plant[name], value, rtol=1e-6, atol=1e-7, err_msg=name)
    assert validate_fmu(str(build(source))) == []


def test_parameters_reach_components_starts_and_conditions():
    source = """
        model M
          model Part
            parameter Integer count; parameter Real gain; parameter Boolean is_on;
            Real x, y = if is_on then count*gain else -1;
          equation
            der(x) = 0;
          end Part;
          parameter Integer k = 2; parameter Real g = 2; parameter Boolean on = false;
          final parameter Real twice = 2*g;
          Part parts[2](count = {k, 1}, gain = fill(twice, 2), each is_on = on, x(start = {g, k}));
          Real branch;
        equation
          if on then branch = 1; else branch = 2; end if;
        end M;
    """
    plant = Plant(source, settings={"k": 5, "g": 3.0, "on": True})
    names = ("parts[1].y", "parts[2].y", "parts[1].x", "parts[2].x", "branch")
    assert [plant[name] for name in names] == [30, 6, 3, 5, 1]


def test_a_record_passed_to_a_component_stays_linked_to_its_source():
    source = """
        model M
          record Data parameter Real a = 1, b = 1; end Data;
          model Part parameter Data data; Real y = data.a + 10*data.b; end Part;
          parameter Real q = 2;
          parameter Data shared(a = q, b = 3);
          Part first(data = shared), second(final data = first.data);
          parameter Data table[2](a = {0, q});
          Part row[2](data = table);
          model Bank parameter Data all[2]; end Bank;
          parameter Data alike[2](each a = q);
          Bank bank(all = alike);
        end M;
    """
    plant = Plant(source, settings={"q": 5.0, "shared.b": 7.0})
    assert (plant["first.y"], plant["second.y"], plant["row[2].y"]) == (75, 75, 15)
    assert plant["bank.all[2].a"] == 5


def test_a_parameter_that_shaped_the_model_cannot_be_set():
    source = """
        model M
          model Part Real y = time; end Part;
          function power_sum
            input Integer n; input Real x; output Real y = 0;
          algorithm
            for i in 1:n loop y := y + x^i; end for;
          end power_sum;
          parameter Integer size = 2, count = 3, chosen = 2, terms = 3;
          parameter Boolean has_spare = true;
          parameter Real lag = 0.5, level = 2, free = 1;
          final parameter Boolean is_high = level > 1;
          Part parts[count], spare if has_spare;
          parameter Real copied = 2;
          model Gain parameter Real free = 1; end Gain;
          model Preset = Gain(final free = copied);
          Preset preset;
          Real x[size] = fill(free, size), picked = parts[chosen].y;
          Real a, b, c = power_sum(terms, time);
        equation
          if lag > 0 then lag*der(a) + a = 1; else a = 1; end if;
          if is_high then b = 1; else b = 2; end if;
        end M;
    """
    variables = Plant(source).variables
    settable = {name for name, v in variables.items() if v.causality == "parameter"}
    assert settable == {"free", "solver.tolerance", "solver.stiff"}


def test_a_while_loop_that_does_not_end_is_an_error():
    source = """
        model M
          function count input Real x; output Real y;
          algorithm y := 0; while y < x loop y := y + 1; end while;
          end count;
          input Real u(start = 63.5); output Real y = count(u);
        end M;
    """
    plant = Plant(source)
    assert plant["y"] == 64
    plant["u"] = 64.5
    with pytest.raises(Exception, match="error"):
        plant.advance(1)
    assert "Test.mo:3: the while loop has not ended after 64 passes" in plant.log[-1]


def test_an_input_can_be_a_subscript():
    plant = Plant("model M input Integer i(start = 2); output Real y = ({10, 20, 30})[i]; end M;")
    assert plant["y"] == 20
    plant["i"] = 4
    with pytest.raises(Exception, match="error"):
        plant.advance(1)
    assert "subscript is out of range" in plant.log[-1]
