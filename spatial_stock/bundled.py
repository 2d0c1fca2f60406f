"""The graph files, models and tables that ship with the package."""

from pathlib import Path


def root() -> Path:
    """The folder that holds `regions/`, `models/` and `data/`: in the package, or the checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_bundled"
    return installed if installed.is_dir() else package.parent


def names() -> list[str]:
    """The bundled hypotheses, each as `region/name`."""
    return sorted(_files(root() / "regions").keys() - set(sets()))


def sets() -> list[str]:
    """The bundled robustness sets, which lie among the hypotheses."""
    return sorted(name for name, file in _files(root() / "regions").items() if is_set(file))


def is_set(file: Path) -> bool:
    return b"\nbase:" in file.read_bytes()


def path(name: str) -> Path | None:
    """The file of a bundled hypothesis or of `models/NAME`; None for any other text."""
    # Looking the name up, and never joining it to a folder, keeps the answer inside the root.
    if name.startswith("models/"):
        return _files(root() / "models").get(name.removeprefix("models/"))
    return _files(root() / "regions").get(name)


def _files(folder: Path) -> dict[str, Path]:
    return {
        file.relative_to(folder).with_suffix("").as_posix(): file for file in folder.rglob("*.yaml")
    }
