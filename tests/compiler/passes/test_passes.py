"""Each file in a pass's folder is a graph, and then the graph that the pass makes of it."""

import re
from pathlib import Path

import pytest
from helpers import heard
from ir_text import read_listing
from numpy.testing import assert_allclose

import itmoc
from itmoc.backends.graph.listing import listing
from itmoc.compiler.passes import PASSES
from itmoc.ir.verify import verify

HERE = Path(__file__).parent
CASES = [
    pytest.param(run, path, id=f"{run.__name__}/{path.stem}")
    for run in PASSES
    for path in sorted((HERE / run.__name__).glob("*.ir"))
]


@pytest.mark.parametrize(("run", "path"), CASES)
def test_case(run, path):
    text = re.sub(r"(?m)^#.*\n", "", path.read_text())
    before, after = (
        part.strip() for part in re.split(r"(?m)^-- (?:becomes|must not change)$", text)
    )
    graph = read_listing(before)
    assert "\n".join(listing(graph)) == before
    result = run(graph)
    verify(result, itmoc.Limits())
    assert "\n".join(listing(result)) == (after or before)
    assert_allclose(heard(result), heard(graph), atol=1e-6)


@pytest.mark.parametrize("run", PASSES)
def test_every_pass_has_both_kinds_of_case(run):
    texts = "".join(path.read_text() for path in (HERE / run.__name__).glob("*.ir"))
    assert "-- becomes" in texts and "-- must not change" in texts
