"""The README and docs/ as pages of the site, with a page for each other file that they link to."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
_LINK = re.compile(r"\]\((?!http)(?P<path>[^)#]+)(?P<anchor>#[^)]*)?\)")
_LANGUAGES = {".py": "python", ".cff": "yaml"}
_ORPHAN = "---\norphan: true\nnosearch: true\n---\n"  # It is reached only by its links.


def _place_on_site(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"source/{path.relative_to(ROOT).as_posix().removesuffix('.md')}.md"


class _Pages:
    def __init__(self) -> None:
        self.by_place: dict[str, str] = {}

    def _relinked(self, text: str, folder: Path, place: str) -> str:
        """Return text whose links started from `folder`, for that place on the site."""

        def relink(link: re.Match[str]) -> str:
            target = (folder / link["path"]).resolve()
            there = _place_on_site(target)
            if there not in self.by_place and not target.is_relative_to(DOCS):
                self.add(there, target, _ORPHAN)
            relative = Path(os.path.relpath(there, Path(place).parent)).as_posix()
            return f"]({relative}{link['anchor'] or ''})"

        return _LINK.sub(relink, text)

    def add(self, place: str, path: Path, front_matter: str = "") -> None:
        self.by_place[place] = ""  # Pages may link to each other.
        title = f"# {path.relative_to(ROOT).as_posix()}"
        if path.is_dir():
            links = [f"- [{file.name}]({file.name})" for file in sorted(path.glob("[a-z]*.py"))]
            page = self._relinked("\n".join([title, "", *links]), path, place)
        elif path.suffix == ".md":
            page = self._relinked(path.read_text(encoding="utf-8"), path.parent, place)
        else:
            language = _LANGUAGES.get(path.suffix, "text")
            page = f"{title}\n\n````{language}\n{path.read_text(encoding='utf-8')}````\n"
        self.by_place[place] = front_matter + page


def written_pages() -> dict[str, str]:
    pages = _Pages()
    pages.add("index.md", ROOT / "README.md")
    for path in sorted(DOCS.glob("*.md")):
        pages.add(path.name, path)
    return pages.by_place
