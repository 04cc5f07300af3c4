"""Several choices made in one click, and taken back in one.

A preset is a dict of entries for ``store()``. ``None`` stands for no entry, which leaves a control at its default.
"""

from dataclasses import fields
from typing import Any

import rdfa_core as rdfa
from pages.common.controls.widgets import store
from pages.common.session import state
from rdfa_core.preparing.choices import ALL
from rdfa_core.settings import Settings

Preset = dict[str, Any]


def of(settings: Settings, preparation: rdfa.Preparation, r: int | None) -> Preset:
    """A value for every control of the sidebar and of the preparation. With no r, it follows the suggestion."""
    scoped = state.source().scoped
    preset = {state.setting_name(item.name): getattr(settings, item.name) for item in fields(settings)}
    for item in fields(preparation):
        value = getattr(preparation, item.name)
        if isinstance(value, tuple):
            value = [state.EVERY_CHANNEL if name == ALL else name for name in value]
        preset[scoped(item.name)] = value
    return preset | {scoped("r"): r}


def apply(name: str, preset: Preset) -> None:
    """Make these choices. If the preset is applied again, ``undo`` still leads to the choices before the first time."""
    store()[f"before {name}"] = {key: store().get(key) for key in preset} | store().get(f"before {name}", {})
    write(preset)


def undo_to_defaults(name: str, keys: list[str]) -> None:
    """For a preset that is in place already, and whose earlier choices are not known."""
    store()[f"before {name}"] = dict.fromkeys(keys)


def can_undo(name: str) -> bool:
    return f"before {name}" in store()


def undo(name: str) -> None:
    write(store().pop(f"before {name}", {}))


def forget(name: str) -> None:
    """Keep the present choices, and drop the way back."""
    store().pop(f"before {name}", None)


def forget_those_of_the_data() -> None:
    """Every way back that belongs to the data in use."""
    for key in [key for key in store() if key.startswith("before ") and key.endswith(state.source().scoped(""))]:
        del store()[key]


def write(preset: Preset) -> None:
    """Make these choices, with no way back."""
    for key, value in preset.items():
        if value is None:
            store().pop(key, None)
        else:
            store()[key] = value
