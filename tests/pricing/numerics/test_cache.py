import os
import subprocess
import sys

from tests.support.servers import ROOT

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


def run(folder, cache, addend, **more):
    (folder / "helpers.py").write_text(HELPER.format(addend))
    (folder / "program.py").write_text(PROGRAM)
    settings = {"THROUGHZERO_CACHE_DIR": str(cache), "PYTHONPATH": str(ROOT)} | more
    command = [sys.executable, "-B", folder / "program.py"]
    return subprocess.check_output(command, env=os.environ | settings, text=True).strip()


def test_a_kernel_is_reused_until_a_helper_in_another_file_changes(tmp_path):
    assert run(tmp_path, tmp_path / "cache", 1) == "False 2.0"
    assert run(tmp_path, tmp_path / "cache", 1) == "True 2.0"
    assert run(tmp_path, tmp_path / "cache", 2) == "False 3.0"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    assert run(tmp_path, tmp_path / "program.py" / "cache", 1) == "False 2.0"


def test_a_damaged_kernel_is_compiled_again_and_never_run(tmp_path):
    run(tmp_path, tmp_path / "cache", 1)
    (file,) = (tmp_path / "cache").iterdir()
    code = bytearray(file.read_bytes())
    code[400:900] = bytes(500)
    file.write_bytes(code)
    assert [run(tmp_path, tmp_path / "cache", 1) for _ in range(2)] == ["False 2.0", "True 2.0"]


def test_processors_that_share_a_cache_keep_their_own_kernels(tmp_path, monkeypatch):
    # The whole suite may itself be running for a generic processor.
    monkeypatch.delenv("NUMBA_CPU_NAME", raising=False)

    def on(**processor):
        return run(tmp_path, tmp_path / "cache", 1, **processor)

    assert [on(), on(NUMBA_CPU_NAME="generic"), on()] == ["False 2.0", "False 2.0", "True 2.0"]
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_processes_share_what_a_read_only_cache_lacks_through_a_spare_folder(tmp_path):
    spare = {"THROUGHZERO_SPARE_CACHE_DIR": str(tmp_path / "spare")}
    found = [run(tmp_path, tmp_path / "program.py" / "cache", 1, **spare) for _ in range(2)]
    assert found == ["False 2.0", "True 2.0"]
