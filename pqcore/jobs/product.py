"""Make one derived product, and record its checksums."""

from importlib import import_module
from pathlib import Path
from typing import Any

from pqcore.store.records import file_entry, product_record_path, write_sealed

_MODULES = {
    "scaling_data": "scaling.data",
    "scaling": "scaling.fit",
    "collect_checks": "checks.collect",
    "verdict": "checks.verdict",
}


def run(results: Path, job: dict[str, Any]) -> str:
    """Return the name of the product."""
    name: str = job["product"]
    # First, or an old record could outlive its files and vouch for the new ones.
    for old in results.glob(product_record_path(name, "*")):
        old.unlink()
    import_module(f"pqcore.steps.{_MODULES.get(name, name + '.compute')}").make(
        results, job["settings"] | {"fingerprint": job["fingerprint"]}
    )
    files = {path: file_entry(results / path) for path in job["files"]}
    write_sealed(results / product_record_path(name, job["fingerprint"]), {"files": files})
    return name
