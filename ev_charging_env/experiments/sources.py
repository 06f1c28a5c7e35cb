"""A user's own source files, carried to workers that may share no disk with the user."""

from __future__ import annotations

import ast
import atexit
import contextlib
import hashlib
import importlib
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

_OURS = ("ev_charging_env", "ev_charging_agents")


def _imported_names(source: bytes) -> set[str]:
    names: set[str] = set()
    with contextlib.suppress(SyntaxError, ValueError):  # Importing the file will report it.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.split(".")[0] for name in names}.difference(_OURS)


def _files_of(root: Path, name: str) -> list[Path]:
    if (root / f"{name}.py").is_file():
        return [root / f"{name}.py"]
    return sorted((root / name).rglob("*.py"))


@dataclass(frozen=True)
class Sources:
    """Some files under `root`, and those under it that they import."""

    root: str
    files: dict[str, bytes]

    @classmethod
    def collect(cls, root: Path, paths: list[Path]) -> Sources:
        files: dict[str, bytes] = {}
        while paths:
            path = paths.pop()
            if (name := path.relative_to(root).as_posix()) not in files:
                files[name] = path.read_bytes()
                for imported in _imported_names(files[name]):
                    paths += _files_of(root, imported)
        return cls(str(root), dict(sorted(files.items())))

    @classmethod
    def of_module(cls, name: str) -> Sources | None:
        """Return an imported module's sources, or None if it is installed or has no file."""
        top = name.split(".")[0]
        module = sys.modules.get(top)
        folders, file = list(getattr(module, "__path__", ())), getattr(module, "__file__", None)
        if top in (*_OURS, *sys.stdlib_module_names) or not (folders or file):
            return None
        path = Path(folders[0] if folders else str(file)).resolve()
        if {"site-packages", "dist-packages"} & set(path.parts) or not path.exists():
            return None
        return cls.collect(path.parent, _files_of(path.parent, top) if folders else [path])

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self.files).encode()).hexdigest()

    def install(self) -> Path:
        """Make the files importable: in place if they are there unchanged, or else as a copy."""
        root = Path(self.root)
        paths = {root / name: source for name, source in self.files.items()}
        if not all(path.is_file() and path.read_bytes() == text for path, text in paths.items()):
            root = Path(tempfile.mkdtemp(prefix="ev-charging-"))
            atexit.register(shutil.rmtree, root, ignore_errors=True)
            for name, source in self.files.items():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_bytes(source)
        # A long-lived worker may hold an older version of a file from an earlier sweep.
        for name, source in self.files.items():
            module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            if _installed.setdefault(module, source) != source:
                for stale in self.files:
                    sys.modules.pop(stale.removesuffix(".py").replace("/", "."), None)
                sys.modules.pop(module.split(".")[0], None)
                _installed[module] = source
        if str(root) in sys.path:
            sys.path.remove(str(root))
        sys.path.insert(0, str(root))
        importlib.invalidate_caches()
        return root

    def run_file(self, name: str) -> ModuleType:
        """Import one of the files under a name of its own, so that it shadows no other module."""
        path = self.install() / name
        module = ModuleType(f"_ev_charging_{self.digest[:12]}_{path.stem}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compile(self.files[name], path, "exec", dont_inherit=True), vars(module))
        return module


_installed: dict[str, bytes] = {}
