"""What differs on Windows: the size of NumPy's `int`, and the shell."""

import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ev_charging_env.support import arrays, shell


def test_a_record_names_the_size_of_its_whole_numbers(monkeypatch):
    asked = []
    monkeypatch.setattr(arrays.np, "dtype", lambda kind, **_: asked.append(kind))
    arrays.record_type(station=int)
    assert asked[0] == [("station", np.int64)]


@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0"))))
def test_a_posix_shell_reads_the_same_words(words):
    assert shlex.split(shell.command_line(words)) == words


@pytest.mark.parametrize("word", ["Start (local)", "kW>=50", "Model~Rapid", "Driver's site", "a|b"])
def test_an_ordinary_heading_is_quoted_as_both_shells_read_it(word):
    assert shell.quoted(word) == f'"{word}"' == shell._for_cmd(word)


def test_cmd_gets_its_own_escapes():
    assert shell._for_cmd("SoC % or %PATH%") == '"SoC "^%" or "^%"PATH"^%'
    assert shell._for_cmd('5" plug') == '"5"" plug"'
    assert shell._for_cmd("C:\\my data\\") == '"C:\\my data\\\\"'
