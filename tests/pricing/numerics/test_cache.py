import os
import subprocess
import sys

from tests.servers import ROOT

HELPER = """
from pricing.numerics.compiler import inline
@inline
def helper(x):
    return x + {}
"""
PROGRAM = """
from helpers import helper
from pricing.numerics.compiler import kernel
@kernel
def outer(x: float) -> float:
    return helper(x)
print(outer.is_ready(), outer(1.0))
"""


def run(folder, cache, addend):
    (folder / "helpers.py").write_text(HELPER.format(addend))
    (folder / "program.py").write_text(PROGRAM)
    settings = {"THROUGHZERO_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-B", folder / "program.py"]
    return subprocess.check_output(command, env=os.environ | settings, text=True).strip()


def test_a_kernel_is_reused_until_a_helper_in_another_file_changes(tmp_path):
    assert run(tmp_path, tmp_path / "cache", 1) == "False 2.0"
    assert run(tmp_path, tmp_path / "cache", 1) == "True 2.0"
    assert run(tmp_path, tmp_path / "cache", 2) == "False 3.0"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert run(tmp_path, tmp_path / "program.py" / "cache", 1) == "False 2.0"
