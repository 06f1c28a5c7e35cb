"""`Results`, and the files of a result folder."""

import csv
import html
from dataclasses import replace

from ev_charging_env import compare, load_scenario


def test_names_stay_text_everywhere(tmp_path):
    names = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>", r"_$\frac{a$ & 5%, \"b\""]
    scenario = replace(load_scenario("Toy"), name="@<img src=x onerror=alert(1)>$^$")
    agents = dict.fromkeys(names, "static")
    results = compare(scenario=scenario, agents=agents, trips=3, worlds=1, jobs=1, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "<img src=x" not in page
    assert all(name in html.unescape(page) for name in names)
    assert "http" not in page.replace("http-equiv", "").split("base64,")[0]
    for file in ("trips.csv", "summary.csv", "timings.csv"):
        rows = list(csv.DictReader((tmp_path / file).read_text().splitlines()))
        assert {row["agent"] for row in rows} == {"'" + names[0], *names[1:]}
        assert rows[0]["env"] == "'" + scenario.name
    assert results.summary["agent"].tolist() == names
    assert r"\_\$\textbackslash{}frac\{a\$ \& 5\%" in results.to_latex()
    assert r"=cmd\|" in results.to_markdown()
    assert r"\<script\>" in results.to_markdown()
