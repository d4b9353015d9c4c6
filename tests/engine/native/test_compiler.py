import os
import subprocess
import sys

import numba

from episim_gui.engine.native import compiler

# For a fresh interpreter, which compiles or loads one small kernel.
PROGRAM = """
import ctypes, sys, numba
from episim_gui.engine.native import compiler
if len(sys.argv) > 1:
    compiler._package_digest = lambda _: b"a helper has changed"
source = "def kernel(x):\\n    return exp(x)\\n"
kernel = compiler.generated(source, numba.float64(numba.float64))
print(f"{kernel.ctypes(1.0):.6f}", *compiler.cache_use)
"""


def start(folder, *arguments):
    environment = {**os.environ, "EPISIM_CACHE": str(folder)}
    done = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], env=environment, capture_output=True, text=True)
    assert not done.stderr
    return done.stdout.split()


def test_a_kernel_is_reused_until_it_is_damaged_or_a_helper_changes(tmp_path):
    assert start(tmp_path) == ["2.718282", "misses"]
    assert start(tmp_path) == ["2.718282", "hits"]
    (file,) = (tmp_path / "kernels").iterdir()
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 3] ^= 0xFF
    file.write_bytes(damaged)
    assert start(tmp_path) == ["2.718282", "misses"]
    assert start(tmp_path, "changed") == ["2.718282", "misses"]


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert start(tmp_path / "file" / "cache") == ["2.718282", "misses"]


def adding(number):
    return compiler.generated(f"def kernel(x):\n    return x + {number}\n", numba.float64(numba.float64))


def test_a_kernel_leaves_no_module_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISIM_CACHE", str(tmp_path))
    assert [adding(1).ctypes(1.0) for _ in ("compiled", "loaded")] == [2, 2]
    assert not [name for name in sys.modules if name.startswith("episim_kernel")]


def test_a_full_cache_loses_the_kernel_longest_unused_and_none_of_the_engine(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISIM_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "MAX_CACHED_FILES", 2)
    (folder := tmp_path / "kernels").mkdir()
    (engine := folder / "advance-0.bin").touch()
    adding(1)
    (used,) = folder.glob("kernel-*")
    (unused := folder / "kernel-0.bin").touch()
    for written, file in enumerate([engine, used, unused]):
        os.utime(file, (1e9 + 100 * written,) * 2)
    adding(1)
    adding(2)
    assert (engine.exists(), used.exists(), unused.exists()) == (True, True, False)
