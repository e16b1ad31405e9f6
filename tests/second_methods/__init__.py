"""Each fit, limit and gathered file, worked out a second time. These test our code, and not a study's data.

The module of a step has CHECKS, which says what is compared, and `check(results)`.
"""

from pqcore.steps.registry import DERIVED_STEPS
from tests.second_methods import critical, fits, scaling, summary

MODULES = {"critical": critical, "summary": summary, "scaling": scaling, "fits": fits}


def findings(step, results):
    """Those of a step's own check, which every run makes, and those of its module here."""
    yield from DERIVED_STEPS[step].check(results)
    if step in MODULES:
        yield from MODULES[step].check(results)


def failed_checks(step, results):
    return {found.check for found in findings(step, results) if not found.residual <= found.tolerance}
