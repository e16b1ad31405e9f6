"""The Snakefile and its companions: inside an installed package, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

SNAKEFILE = ROOT / "Snakefile"
DEFAULT_CONFIG = ROOT / "config.yaml"
CITATION = ROOT / "CITATION.cff"
PROFILES = ROOT / "workflow" / "profiles"
SCHEMA = ROOT / "config.schema.json"
