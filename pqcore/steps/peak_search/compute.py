"""The peak of one line."""

from pqcore.engine.step_input import StepInput
from pqcore.model.chain import Values
from pqcore.physics.susceptibility_peak import find_peak


def compute(given: StepInput) -> Values:
    """The variables of STEP."""
    chain = given.chain
    assert chain.model.between is not None
    peak = find_peak(chain.final_log_P_at, chain.N0, chain.model.between)
    return {"search_j": peak.j, "search_height": peak.height, "search_span": peak.span, "search_peaks": peak.peak_count}
