"""Commented lab files to start from."""

from importlib.resources import files

from geodcg_lab.errors import InputError, suggest


def preset_names() -> list[str]:
    entries = (entry.name for entry in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in entries if name.endswith(".toml"))


def preset_text(name: str) -> str:
    """The lab file of this preset, in ASCII so that any shell can redirect it."""
    if name.lower() not in preset_names():
        raise InputError(f"There is no preset {name!r}. {suggest(name, preset_names())}")
    return (files(__name__) / f"{name.lower()}.toml").read_text(encoding="ascii")
