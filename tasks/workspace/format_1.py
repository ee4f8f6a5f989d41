"""A params.yaml of format 1 is interpreted here, and converted to format 2 when a change needs that.

The formats differ in the settings under `margin` that a preset governs. In format 2 each is null until the user types
a value, which then wins over the preset. Format 1 lists each with its default, so it cannot tell a default that was
typed from one that was not.
"""

from collections.abc import Mapping
from typing import Any

from runoff.capital.options import PRESET_PARTS, preset_of
from runoff.capital.settings import MarginSettings

SETTINGS_NEEDING_FORMAT_2 = (*PRESET_PARTS, "horizon_without_preset")  # under margin


def with_preset_in_force(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a format-1 file's values with null for each setting that its preset governs and the user did not type."""
    margin = _margin_section(values)
    left_to_preset = [name for name in preset_of(margin) if not _was_typed(margin, name)]
    if not left_to_preset:
        return values
    return {**values, "margin": margin | dict.fromkeys(left_to_preset)}


def cannot_hold(changes: Mapping[str, Any]) -> bool:
    """Whether these changes, by dotted key, ask for format 2, or type a setting that format 1 could overlook."""
    whole_section = _margin_section(changes)
    types_one = any(f"margin.{name}" in changes or name in whole_section for name in SETTINGS_NEEDING_FORMAT_2)
    return types_one or changes.get("format") == 2


def migrate(document: Any, changes: Mapping[str, Any]) -> None:
    """Turn format 1 into format 2 in place, with the same settings in force under any preset or none.

    Args:
        document: params.yaml as read, with its comments.
        changes: Those about to be made, by dotted key. If they set the horizon, the old one is not carried over.
    """
    document["format"] = 2
    margin = _margin_section(document)
    if margin.get("horizon") is not None and "margin.horizon" not in changes:
        _keep_horizon_for_no_preset(margin)
    for name in PRESET_PARTS:
        if name in margin and not _was_typed(margin, name):
            margin[name] = None


def override_warning(values: Mapping[str, Any], file_name: str) -> str | None:
    """Return what to tell the user if a format-1 file shows values that its preset overrides, and otherwise None."""
    margin = _margin_section(values)
    preset = preset_of(margin)
    overridden = []
    for name, preset_value in preset.items():
        shows_another_value = margin.get(name) not in (None, preset_value, [preset_value])
        if shows_another_value and not _was_typed(margin, name):
            overridden.append(name)
    if not overridden:
        return None
    in_force = ", ".join(f"{name} {preset[name]} (not {_as_argument(margin[name])})" for name in overridden)
    example = overridden[-1]
    return (
        f"The preset {margin['preset']} overrides what {file_name} shows under margin. In force: {in_force}. "
        f"To use a value of your own, type it: runoff run --set margin.{example}={_as_argument(margin[example])}. "
        "To keep the preset's, and have the file say so: runoff run --set format=2"
    )


def _margin_section(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the section `margin`; an empty one if it is absent or malformed, which is for `Settings` to refuse."""
    margin = values.get("margin")
    return margin if isinstance(margin, dict) else {}


def _was_typed(margin: Mapping[str, Any], name: str) -> bool:
    """Whether format 1 takes a setting as typed: only if it differs from the default, and never the horizon."""
    if name == "horizon":
        return False
    return margin.get(name) not in (None, MarginSettings.model_fields[name].default)


def _keep_horizon_for_no_preset(margin: Any) -> None:
    """Copy `horizon` to `horizon_without_preset` on the next line of the YAML section, and move its comments there."""
    position = list(margin).index("horizon") + 1
    margin.insert(position, "horizon_without_preset", margin["horizon"])
    comments = margin.ca.items  # where ruamel.yaml keeps them, by key
    if "horizon" in comments:
        comments["horizon_without_preset"] = comments.pop("horizon")


def _as_argument(value: Any) -> str:
    """Write a value as it would be typed after `--set KEY=`: a list has no spaces."""
    if isinstance(value, list):
        return "[" + ",".join(map(str, value)) + "]"
    return str(value)
