"""The kernel's own tests, under AddressSanitizer and UndefinedBehaviorSanitizer."""

import os

from workspace import ROOT, run


def test_the_kernel_under_sanitizers(tmp_path, full):
    program = tmp_path / "kernel_test"
    flags = ["-std=c++17", "-Og", "-pthread", "-Wno-psabi", f"-I{ROOT / 'cpp' / 'kernel'}"]
    flags += ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    run(os.environ.get("CXX", "g++"), *flags, ROOT / "cpp/test/kernel_test.cpp", "-o", program)
    run(program, 3_000 if full else 200)
