import os
import subprocess
import sys

from tests.support.servers import ROOT

KERNEL = """
from pricing.numerics.compiler import kernel
@kernel
def first(x: float) -> float:
    return x + 1
@kernel
def second(x: float) -> float:
    return x + 2
"""
PROGRAM = """
from pricing.numerics import compiler, warmup
compiler.KERNELS.clear()
import one, two, three
warmup.LEAST_SHARE = 1
warmup._compile_elsewhere([kernel.py_func for kernel in compiler.KERNELS])
print([kernel.is_ready() for kernel in compiler.KERNELS].count(True))
"""


def test_the_compiling_processes_leave_no_kernel_for_their_parent(tmp_path):
    for module in ("one", "two", "three"):
        (tmp_path / f"{module}.py").write_text(KERNEL)
    settings = {
        "THROUGHZERO_CACHE_DIR": str(tmp_path / "cache"),
        "THROUGHZERO_THREADS": "2",
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(tmp_path)]),
    }
    command = [sys.executable, "-c", PROGRAM]
    assert subprocess.check_output(command, env=os.environ | settings, text=True).strip() == "6"
