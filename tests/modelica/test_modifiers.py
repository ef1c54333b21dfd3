"""Rewriting modifiers must leave all else alone, and every line where it was."""

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from pycosim.modelica.modifiers import without_dots
from pycosim.modelica.sources import SourceFile

PIECES = ["a.b", "a", "c.d.e", "(", ")", "[", "}", ",", "=", ";", "each ", "\n", " equation "]


def rewritten(text):
    return without_dots(SourceFile(Path("M.mo"), "", text)).text


def test_calls_of_functions_in_packages_stay():
    text = """
        model M
          Real x(start = f(P.g(u = 1))) = f(P.g(u = 1)), y[f(P.g(1))] if f(P.g(1));
        equation
          f(P.g(u = 1)) = x;
          if x > 0 then y = 0; end if;
          assert(P.g(u = 1), "(a.b = 1)");
        end M;
    """
    assert rewritten(text) == text


@given(
    st.lists(st.sampled_from(PIECES), max_size=12), st.lists(st.sampled_from(PIECES), max_size=6)
)
def test_any_text_keeps_its_lines(inside, after):
    text = f"A x(a.k = 1, {''.join(inside)}){''.join(after)}"
    assert rewritten(text).count("\n") == text.count("\n")
