"""What we rely on in Numba beyond its manual, and the cache on a machine that damages it."""

import gc
import math

import numba
import numpy as np
import pytest
from helpers import run_python

from ev_charging_env.support import portable
from ev_charging_env.support.compiled import bind_kernel, inlined, source_digest
from ev_charging_env.support.numba_internals import NO_REFERENCE_COUNTS

DRAW = """
from ev_charging_env.stations.draws import uniform
print(uniform(7)[1], sum(uniform.stats.cache_hits.values()))
"""
SCORES = """
import ev_charging_env as ev
for options in ({}, {"demand": "holiday", "charge_levels": 2, "charging_curve": "typical"}):
    agents = "thompson,bayes-ucb"
    results = ev.compare("Toy", agents, trips=4, worlds=1, jobs=1, env_options=options)
    print(*results.runs["regret_s"], *results.runs["trip_time_s"])
"""


def test_the_option_still_leaves_out_reference_counts():
    """If this fails, Numba has changed: measure again what the option buys."""
    with_counts = numba.njit(lambda size: np.zeros(size).size)
    assert with_counts(3) == 3
    without = numba.njit(**NO_REFERENCE_COUNTS)(with_counts.py_func)
    with pytest.raises(Exception, match="zeros"):
        without(3)


def test_a_bound_kernel_sees_later_changes_to_its_arrays():
    values = np.zeros(3)
    call = bind_kernel(numba.njit(lambda values, index: values[index]), values, later=[0])
    values[2] = 7
    assert call(2) == 7
    assert not hasattr(call.func, "py_func"), "It went through Numba's dispatcher."


def test_an_inlined_function_is_compiled_for_kernels_and_plain_for_python():
    @inlined
    def doubled(number):
        return 2 * number

    assert doubled("ab") == "abab"
    assert numba.njit(lambda number: doubled(number))(4) == 8
    assert len(doubled.dispatcher.signatures) == 1
    assert gc.isenabled()


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["emptied", "flipped", "unwritable"])
def test_a_damaged_cache_is_compiled_again(tmp_path, damage):
    cache = tmp_path / "cache"
    variables = {"EV_CHARGING_CACHE": cache, "NUMBA_CACHE_DIR": ""}
    value, _ = run_python(DRAW, tmp_path, **variables).split()
    assert run_python(DRAW, tmp_path, **variables).split() == [value, "1"]
    for path in list(cache.rglob("*.nbc")):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 0xFF
        path.write_bytes(content if damage == "flipped" else b"")
        if damage == "unwritable":
            path.unlink()
            path.mkdir()
    assert run_python(DRAW, tmp_path, **variables).split() == [value, "0"]


@pytest.mark.slow
def test_plain_python_gives_the_same_scores_without_a_warning(tmp_path):
    compiled, plain = (run_python(SCORES, tmp_path, NUMBA_DISABLE_JIT=off) for off in (0, 1))
    expected = [float(word) for word in compiled.split()]
    assert [float(word) for word in plain.split()] == pytest.approx(expected, rel=1e-9)


def test_portable_functions_have_the_bits_of_the_c_library():
    values = np.linspace(0.01, 9, 1000)
    for name in ("exp", "log", "log1p", "sinh", "cosh"):
        assert getattr(portable, name)(values).tolist() == [*map(getattr(math, name), values)]


def test_the_cache_is_keyed_on_all_that_a_kernel_imports(tmp_path):
    digests = []
    for drawn in (-1, -2):
        package = tmp_path / str(drawn)
        (package / "inner").mkdir(parents=True)
        (package / "loops.py").write_text("from .inner import (\n    task,\n)")
        (package / "inner" / "task.py").write_text("from ..constants import DRAWN")
        (package / "constants.py").write_text(f"DRAWN = {drawn}")
        digests.append(source_digest(package / "loops.py"))
    assert digests[0] != digests[1]


@pytest.mark.slow
def test_a_terminal_is_told_once_that_it_waits_for_the_compiler(tmp_path):
    code = """
import io, sys
sys.stderr = told = io.StringIO()
told.isatty = lambda: True
from ev_charging_env.stations.draws import subkey, uniform
uniform(subkey(1, 2, 3))
print(told.getvalue().count("Compiling"))
"""
    variables = {"EV_CHARGING_CACHE": tmp_path / "cache", "NUMBA_CACHE_DIR": ""}
    assert [run_python(code, tmp_path, **variables).strip() for _ in range(2)] == ["1", "0"]
