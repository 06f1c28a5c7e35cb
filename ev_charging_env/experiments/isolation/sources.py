"""A user's own source files, carried to workers that may share no disk with the user."""

from __future__ import annotations

import ast
import atexit
import contextlib
import dataclasses
import functools
import hashlib
import importlib
import shutil
import sys
import tempfile
from pathlib import Path
from types import ModuleType

OUR_PACKAGES = ("ev_charging_env", "ev_charging_agents")
_SCRIPT_PREFIX = "_ev_charging_"
_installed: dict[str, bytes] = {}


def _imported_names(source: bytes) -> set[str]:
    names: set[str] = set()
    with contextlib.suppress(SyntaxError, ValueError):  # Importing the file will report it.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.split(".")[0] for name in names}.difference(OUR_PACKAGES)


def _files_of(root: Path, name: str) -> list[Path]:
    if (root / f"{name}.py").is_file():
        return [root / f"{name}.py"]
    return sorted((root / name).rglob("*.py"))


@functools.cache
def _holds_installations(folder: Path) -> bool:
    if "site-packages" in folder.parts or "dist-packages" in folder.parts:
        return True
    return any(folder.glob("*.dist-info"))


def own_path(module_name: str) -> Path | None:
    """Return the file or package folder of an imported module, if it is the user's own."""
    top = module_name.split(".")[0]
    if top in (*OUR_PACKAGES, "__main__") or top in sys.stdlib_module_names:
        return None
    attributes = getattr(sys.modules.get(top), "__dict__", {})
    place = next(iter(attributes.get("__path__", ())), attributes.get("__file__"))
    if not place:
        return None
    path = Path(place).resolve()
    if not path.exists() or _holds_installations(path.parent):
        return None
    return path


def _without_layout(source: bytes) -> str:
    """Return what a file says, without its comments and spacing."""
    try:
        return ast.dump(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):
        return repr(source)


@dataclasses.dataclass(frozen=True)
class Sources:
    """Some files under `root`, and those under it that they import.

    A `script` is one of them that runs under a name of its own, so that it shadows no module.
    """

    root: str
    files: dict[str, bytes]
    script: str | None = None

    @classmethod
    def collect(cls, root: Path, paths: list[Path], script: str | None = None) -> Sources:
        files: dict[str, bytes] = {}
        while paths:
            path = paths.pop()
            name = path.relative_to(root).as_posix()
            if name not in files:
                files[name] = path.read_bytes()
                for imported in _imported_names(files[name]):
                    paths += _files_of(root, imported)
        return cls(str(root), dict(sorted(files.items())), script)

    @classmethod
    def of_module(cls, name: str) -> Sources | None:
        """Return an imported module's sources, or None if it is installed or has no file."""
        path = own_path(name)
        if path is None:
            return None
        paths = _files_of(path.parent, path.name) if path.is_dir() else [path]
        script = path.name if name.startswith(_SCRIPT_PREFIX) else None
        return cls.collect(path.parent, paths, script)

    @property
    def code_digest(self) -> str:
        """A hash that an edit of a comment leaves as it is."""
        code = {name: _without_layout(source) for name, source in self.files.items()}
        return hashlib.sha256(repr(code).encode()).hexdigest()

    @property
    def modules(self) -> list[str]:
        """The name that each file is imported by."""
        paths = (name.removesuffix(".py").removesuffix("/__init__") for name in self.files)
        return [path.replace("/", ".") for path in paths]

    @property
    def imports(self) -> set[str]:
        """The top-level names that the files import, also inside functions."""
        return set().union(*map(_imported_names, self.files.values()))

    def _place_on_disk(self) -> Path:
        """Return `root` if the files are there unchanged, or else a copy of it."""
        root = Path(self.root)
        paths = {root / name: source for name, source in self.files.items()}
        if all(path.is_file() and path.read_bytes() == text for path, text in paths.items()):
            return root
        copy = Path(tempfile.mkdtemp(prefix="ev-charging-"))
        atexit.register(shutil.rmtree, copy, ignore_errors=True)
        for name, source in self.files.items():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            (copy / name).write_bytes(source)
        return copy

    def _forget_older_versions(self) -> None:
        """A long-lived worker may hold an older version of a file from an earlier sweep."""
        texts = dict(zip(self.modules, self.files.values(), strict=True))
        if any(_installed.get(module, text) != text for module, text in texts.items()):
            for module in texts:
                sys.modules.pop(module, None)
        _installed.update(texts)

    def install(self) -> ModuleType | None:
        """Make the files importable. Then run the script, if there is one, and return it."""
        root = self._place_on_disk()
        self._forget_older_versions()
        if str(root) in sys.path:
            sys.path.remove(str(root))
        sys.path.insert(0, str(root))
        importlib.invalidate_caches()
        if self.script is None:
            return None

        path = root / self.script
        stem = path.stem.replace(".", "_")
        script = ModuleType(f"{_SCRIPT_PREFIX}{self.code_digest[:12]}_{stem}")
        script.__file__ = str(path)
        sys.modules[script.__name__] = script
        exec(compile(self.files[self.script], path, "exec", dont_inherit=True), vars(script))
        return script
