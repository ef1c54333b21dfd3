from itertools import combinations, pairwise
from random import Random

import lxml.etree
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycosim import System
from pycosim.report.diagram import diagram
from pycosim.report.layering import lay_out


def system_of(names, links):
    system = System()
    for name in names:
        system.add(name, fmu="part.fmu")
    for number, (writer, reader) in enumerate(links):
        system.connect(f"{writer}.y", f"{reader}.u{number}")
    return system


def drawn(system):
    root = lxml.etree.fromstring(f"<root>{diagram(system)}</root>")
    boxes = {
        node.get("data-node"): [
            float(node.find("rect").get(k)) for k in ("x", "y", "width", "height")
        ]
        for node in root.xpath("//g[@class='node']")
    }
    edges = {(e.get("data-from"), e.get("data-to")): e for e in root.xpath("//g[@class='edge']")}
    return boxes, edges, "".join(root.itertext())


NAMES = [letter * (1 + 2 * index) for index, letter in enumerate("abcdefghijkl")]


@settings(max_examples=20)
@given(st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES)), max_size=25))
def test_boxes_never_overlap_and_every_arrow_ends_on_its_reader(links):
    boxes, edges, _ = drawn(system_of(NAMES, links))
    assert set(boxes) == set(NAMES) and set(edges) == set(links)
    for (ax, ay, aw, ah), (bx, by, bw, bh) in combinations(boxes.values(), 2):
        assert ax + aw < bx or bx + bw < ax or ay + ah < by or by + bh < ay
    for (_, reader), edge in edges.items():
        x, y = map(float, edge.findall("path")[1].get("d")[1:].partition("l")[0].split())
        left, top, width, height = boxes[reader]
        assert left - 0.2 <= x <= left + width + 0.2 and top - 0.2 <= y <= top + height + 0.2


@settings(max_examples=20)
@given(st.sets(st.permutations(NAMES).map(lambda names: tuple(names[:2])), max_size=25))
def test_no_edge_or_label_passes_through_anything_else_in_a_row(links):
    nodes, routes = lay_out(dict.fromkeys(NAMES, 80.0), dict.fromkeys(sorted(links), 50.0))
    points = {*nodes.values(), *(point for route in routes.values() for point in route)}
    for a, b in combinations(points, 2):
        assert a.row != b.row or abs(a.x - b.x) > (a.width + b.width) / 2


def test_a_control_loop_runs_down_and_only_its_feedback_is_dashed():
    loop = [("plant", "sensor"), ("sensor", "control"), ("control", "motor"), ("motor", "plant")]
    boxes, edges, _ = drawn(system_of(["plant", "motor", "control", "sensor"], loop))
    assert sorted(boxes, key=lambda name: boxes[name][1]) == [writer for writer, _ in loop]
    assert [link for link in loop if edges[link].find("path").get("stroke-dasharray")] == loop[3:]


def test_a_thousand_numbered_components_are_drawn_as_one():
    names = ["drive", *(f"mass{i}" for i in range(1000))]
    boxes, edges, text = drawn(system_of(names, pairwise(names)))
    assert set(boxes) == {"drive", "mass#"} and "×1,000" in text
    assert set(edges) == {("drive", "mass#"), ("mass#", "mass#")}


@pytest.mark.parametrize(("size", "links"), [(1000, 3000), (20, 2000)])
def test_a_tangle_is_cut_down_around_its_fault(size, links):
    chance = Random(1)
    names = ["".join(chance.choices("abcdefgh", k=12)) for _ in range(size)]
    system = system_of(names, [chance.sample(names, 2) for _ in range(links)])
    boxes, edges, text = drawn(system.add_fault(f"{names[-1]}.y", "stuck"))
    assert names[-1] in boxes and len(boxes) - 1 <= len(edges) <= 70
    assert f"Only {len(boxes)} of {size:,} components" in text


def test_a_system_that_is_still_being_built_displays():
    assert "no components" in System()._repr_html_()
    system = System().add("plant", block=dict).connect("missing.y", "plant.u")
    assert 'data-node="plant"' in system._repr_html_()
