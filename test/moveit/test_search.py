"""The plugin's candidate search and approximate step are in the kernel, and need no MoveIt."""

import os

from workspace import ROOT, run


def test_the_search_and_the_approximate_step(tmp_path):
    compiler = os.environ.get("CXX", "g++")
    source, program = ROOT / "cpp" / "test" / "search_test.cpp", tmp_path / "search_test"
    run(compiler, "-std=c++17", "-O1", f"-I{ROOT / 'cpp' / 'kernel'}", source, "-o", program)
    run(program)
