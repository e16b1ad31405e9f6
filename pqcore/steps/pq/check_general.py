"""Check the rows of a general model's PQ: against its energy, or for a mean spin against other routes."""

from pqcore.engine.checks.findings import Findings
from pqcore.engine.checks.slabs import Slab
from pqcore.engine.checks.stored_points import StoredPoints
from pqcore.engine.checks.without_energy import check_backward, check_logarithms
from pqcore.engine.step_input import StepInput
from pqcore.physics.independent.any_chain import has_peak_at
from pqcore.physics.lattice import Floats, exponentiate
from pqcore.physics.recycle.full_rows import log_P_rq
from pqcore.steps.pq.check import check_master_equation, check_path_weights, check_slab
from pqcore.steps.pq.check_scalars import check_scalars_of_energy, check_scalars_of_spin, tie_of


def _check_peaks(stored: StoredPoints, slab: Slab) -> Findings:
    """log_P has its own checks, so the peaks are compared with that."""
    log_P = stored.cells("log_P", slab)[0]
    peaks = stored.read("peak", slab.labels)[0].tolist()
    tie = tie_of(stored)
    wrong = [not has_peak_at(slab.row(log_P, row), peak, tie, rounding=tie / 2) for row, peak in enumerate(peaks)]
    yield "pq_peak", sum(wrong), 0


def _single_row_of_P(given: StepInput, T: int) -> Floats:
    return exponentiate(log_P_rq(given.general.single_row(T - 1)))


def _check_rows_of_energy(stored: StoredPoints) -> Findings:
    for slab in stored.slabs():
        yield from check_slab(stored, slab)
        if stored.wants("peak"):
            yield from _check_peaks(stored, slab)
    if stored.by_rows:
        yield from check_master_equation(stored, _single_row_of_P)


def _check_cells_of_spin(stored: StoredPoints) -> Findings:
    for slab in stored.slabs():
        yield from check_path_weights(stored, slab)
        if stored.wants("peak"):
            yield from _check_peaks(stored, slab)


def _check_rows_of_spin(stored: StoredPoints) -> Findings:
    origin = 0, 0
    if_possible = stored.unless_code_is_needed
    yield from if_possible("pq_path_weight", _check_cells_of_spin(stored))
    yield from if_possible("pq_master_equation", check_logarithms(stored, "log_P", "pq_master_equation", origin))
    yield from if_possible("pq_backward", check_backward(stored, "P", "pq_backward", origin))


def check(stored: StoredPoints) -> Findings:
    """Check PQ. STEP.general_checks says what each finding compares."""
    is_canonical = stored.model.is_canonical
    if "T" in stored.axes:
        yield from _check_rows_of_energy(stored) if is_canonical else _check_rows_of_spin(stored)
    if stored.wants("onset", "final_peak"):
        findings = check_scalars_of_energy(stored) if is_canonical else check_scalars_of_spin(stored)
        yield from stored.unless_code_is_needed("those of the scalars", findings)
