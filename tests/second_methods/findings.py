"""The worst of many comparisons."""

from collections.abc import Iterable

import numpy as np

from pqcore.engine.checks.findings import Finding, largest


def worst_of_each_check(findings: Iterable[Finding]) -> list[Finding]:
    """For each check of a product, the finding with the largest residual in units of its tolerance."""
    worst: dict[str, Finding] = {}
    for finding in findings:
        check = finding[0]
        if _in_tolerances(finding) >= _in_tolerances(worst.get(check, finding)):
            worst[check] = finding
    return list(worst.values())


def _in_tolerances(finding: Finding) -> float:
    _, residual, tolerance = finding
    return largest(residual) / float(np.asarray(tolerance))
