"""Build the manual as a site: python scripts/manual/build.py [FOLDER]

It gathers the written pages and the made ones in a scratch folder, and runs Sphinx on that.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from id_pages import page_and_picture
from reference import commands_page, package_page
from sphinx.cmd.build import build_main
from written_pages import DOCS, ROOT, written_pages

import ev_charging_agents
import ev_charging_env
from ev_charging_env import fleet_v0
from ev_charging_env.envs.registration import env_ids, short_name

CONTENTS = {
    "Start": ["tutorial", "suite", "scoreboard"],
    "Guides": [
        *("agents", "rl", "clients", "experiments"),
        *("trips", "worlds", "fleets", "planning", "own-data"),
    ],
    "Environments": ["environment", "scenarios", *(f"ids/{short_name(i)}" for i in env_ids())],
    "Results": ["results", "results-beyond", "speed"],
    "Reference": [
        *("reference/environments", "reference/agents", "reference/fleet", "reference/commands"),
        *("reading-files", "paper", "development"),
    ],
}


def _sidebar() -> str:
    trees = [
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"])
        for caption, pages in CONTENTS.items()
    ]
    return "\n" + "\n\n".join(trees) + "\n"


def gather(folder: Path) -> None:
    pages = written_pages()
    pages["index.md"] += _sidebar()
    pages["reference/environments.md"] = package_page(ev_charging_env, with_members=True)
    pages["reference/agents.md"] = package_page(ev_charging_agents, with_members=False)
    pages["reference/fleet.md"] = package_page(fleet_v0, with_members=False)
    pages["reference/commands.md"] = commands_page()
    files = {place: page.encode() for place, page in pages.items()}
    for env_id in env_ids():
        page, picture = page_and_picture(env_id)
        files[f"ids/{short_name(env_id)}.md"] = page.encode()
        files[f"ids/{short_name(env_id)}.png"] = picture

    shutil.copytree(DOCS / "images", folder / "images")
    for place, content in files.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_bytes(content)


def build(site: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch) / "pages"
        gather(pages)
        flags = [
            "--fail-on-warning",
            "--keep-going",
            "--quiet",
            "--conf-dir",
            str(Path(__file__).parent),
        ]
        return build_main([*flags, "--doctree-dir", f"{scratch}/trees", str(pages), str(site)])


if __name__ == "__main__":
    site = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "site"
    status = build(site)
    if not status:
        print(f"Open {site / 'index.html'}")
    sys.exit(status)
