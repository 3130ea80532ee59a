"""GOES ABI level 2: optical depth (COD) and cloud-top height (ACHA)."""

import numpy as np

from cloudsim.errors import warn
from cloudsim.field import Array
from cloudsim.io.arrays.container import Container, Variable
from cloudsim.io.products.product import Patch, Product, Sky, known_by_names


def recognise(container: Container) -> Product | None:
    return known_by_names(container, "GOES ABI", {"COD": "tau", "HT": "h"}, _classify)


def _classify(patch: Patch) -> Sky:
    values = patch.values(patch.variable)
    says_clear = patch.variable.name == "COD" and bool((values == 0).any())  # as current files do
    clear, invalid, night = np.zeros((3, *values.shape), bool)
    quality = patch.companion("DQF")
    flagged = _decode(quality, patch.flags(quality)) if quality else []
    for meaning, where in flagged:
        if "clear" in meaning and not meaning.startswith(("not_", "valid")):
            clear, says_clear = clear | where, True
        elif meaning.startswith(("invalid", "bad")):
            invalid = invalid | where
        elif meaning.startswith(("night", "not_day")):
            night = night | where
    values = np.where(invalid | clear, np.nan, values)
    night = night & (values > 0)
    if patch.variable.name == "COD" and night.any():
        warn(
            f"{patch.container.label} has {night.sum()} optical depths from the night algorithm, which sees only "
            "thin cloud; choose a sunlit --window"
        )
    return Sky(values, clear if says_clear else None, {"by night": night, "flagged invalid": invalid & ~clear})


def _decode(quality: Variable, flags: Array) -> list[tuple[str, Array]]:
    """Where each of the file's own flag meanings holds. The codes changed between versions, so none is assumed."""
    meanings = (quality.text("flag_meanings") or "").lower().split()
    masks, codes = (
        np.ravel(quality.attributes.get(name, [])).astype(flags.dtype) for name in ("flag_masks", "flag_values")
    )
    if not masks.size:
        masks = np.full(codes.shape, -1).astype(flags.dtype)
    if not codes.size:
        codes = masks
    known = flags != np.array(quality.attributes.get("_FillValue", -1)).astype(flags.dtype)
    return [(name, known & (flags & mask == code)) for name, mask, code in zip(meanings, masks, codes, strict=False)]
