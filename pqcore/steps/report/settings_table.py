"""The settings of a study, in words for the page."""

import json

from pqcore.config.points import as_typed, distinct_couplings
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS
from pqcore.steps.report import NOT_SHOWN_AS_WRITTEN
from pqcore.store.format.layout import Labels
from pqcore.store.format.manifest import Manifest
from pqcore.store.reading.index import StudyIndex
from pqcore.units import abridged, counted


def _setting(value: object) -> str:
    """A value of the config, as one short line."""
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_setting(each)}" for name, each in value.items())
    if isinstance(value, list):
        return abridged([f"({_setting(each)})" if isinstance(each, dict) else each for each in value])
    return value if isinstance(value, str) else json.dumps(value)


def _couplings(manifest: Manifest) -> str:
    numbers, critical = distinct_couplings(manifest.points)
    parts = [as_typed(key, manifest.critical_key) for key in critical]
    if numbers:
        parts.append(abridged(numbers))
    return "; ".join(parts)


def _some_stages(by_size: dict[int, Labels]) -> str:
    """In words, the stored stages of sizes that do not store them all."""
    if all(tuple(stages) == (N0,) for N0, stages in by_size.items()):
        return "only the last, T = N0"
    lists = {tuple(stages) for stages in by_size.values()}
    if len(lists) == 1:
        return f"T = {abridged(lists.pop())}"
    counts = sorted({len(stages) for stages in lists})
    if len(counts) == 1:
        return f"{counted(counts[0], 'stage')} for each size"
    return f"between {counts[0]:,} and {counts[-1]:,} stages, depending on the size"


def stages_in_words(by_size: dict[int, Labels]) -> str:
    """Which stages a study stores, given those of each size."""
    if not by_size:
        return "none"
    partial = {N0: stages for N0, stages in by_size.items() if len(stages) <= N0}
    complete = by_size.keys() - partial.keys()
    if not partial:
        return "every T from 0 to N0"
    if complete and max(complete) < min(partial):
        return f"every T for the sizes up to {max(complete):,}; above that, {_some_stages(partial)}"
    return _some_stages(by_size)


def _critical_method(manifest: Manifest) -> str:
    method = manifest.critical_method
    text = f"{method}: {METHOD_DESCRIPTIONS[method]}"
    return f"{text} {manifest.setting('critical', 'reference')}" if method == "curie" else text


def settings_table(index: StudyIndex) -> dict[str, str]:
    """The rows of the table under "Settings". Most come from the tables, so the config's spelling does not matter."""
    manifest = index.manifest
    rows = {
        "points": f"{index.point_count:,}",
        "sizes": abridged(index.point_labels["N0"].tolist()),
        "couplings": _couplings(manifest),
        "stages": stages_in_words({layout.N0: layout.axes["T"] for layout in index.requested if "T" in layout.axes}),
    }
    for name in manifest.parameters:
        rows[f"parameter\N{NO-BREAK SPACE}{name}"] = abridged(index.point_labels[name].tolist())
    if manifest.has_j_crit:
        rows["critical"] = _critical_method(manifest)
    for name, value in manifest.config.items():
        if value and name not in NOT_SHOWN_AS_WRITTEN:
            rows[name] = _setting(value)
    return rows
