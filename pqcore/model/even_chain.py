"""The paper's model, Curie-Weiss at h = 0 and j >= 0. It is even in M, so half rows of q are all that it needs."""

from collections.abc import Set
from functools import cached_property
from typing import cast

import numpy as np

from pqcore.model.chain import DISTRIBUTIONS, Chain, Values
from pqcore.model.routes import Stages
from pqcore.model.scalars import FinalRow
from pqcore.physics.curie_weiss import bimodality
from pqcore.physics.curie_weiss.chances import SingleHalfRows, down_chances, q_rows
from pqcore.physics.curie_weiss.equilibrium import Moments, equilibrium_moments, moments_of_row
from pqcore.physics.lattice import Floats, Integers, exponentiate, half_table
from pqcore.physics.quench.chances import Chances
from pqcore.physics.quench.progressive import entropy_row, path_weights, peak_of, quench
from pqcore.physics.quench.recursion import DownChances, mean_spin_table
from pqcore.physics.recycle.half_rows import leading_eigenvalues, log_P_by_ratios, log_stationary_SK, slow_mode_given


class _Equilibrium(FinalRow):
    """The last stage. The quadrature gives its moments and its peak at any size."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain

    @cached_property
    def log_P(self) -> Floats:
        return self._chain.final_log_P_at(self._chain.j)

    @cached_property
    def moments(self) -> Moments:
        return equilibrium_moments(self._chain.N0, self._chain.j)

    @cached_property
    def peak(self) -> float:
        return float(bimodality.peak(self._chain.N0, self._chain.j, self._chain.N0))


class EvenChain(Chain):
    """Its rows of chances are half rows of q, (stages, N0 // 2 + 1). Chain explains each operation."""

    variable = "q"

    def _compute_rows(self, stages: Integers) -> Floats:
        if self.by_rows:
            return q_rows(self.N0, self.j, stages)
        return down_chances(self.N0, self.j, stages, self.progress).rows

    def _with_rows(self, stages: Stages, rows: Floats) -> DownChances:
        return DownChances(N0=self.N0, j=self.j, stages=np.array(stages), rows=rows, progress=self.progress)

    def _chances_from(self, stages: Stages) -> DownChances:
        return self._with_rows(stages, np.ascontiguousarray(self.read(stages)))

    def _row_by_row(self) -> Chances:
        return SingleHalfRows(self.N0, self.j)

    def empty_table(self, rows: int) -> Floats:
        return half_table(self.N0, rows)

    def packed(self, full_rows: Floats, stages: Integers) -> Floats:
        half = np.full((*full_rows.shape[:-1], self.N0 // 2 + 1), np.nan)
        for row, T in enumerate(stages.tolist()):
            half[..., row, : T // 2 + 1] = full_rows[..., row, (T + 1) // 2 : T + 1]
        return half

    def mean_spins(self, stages: Integers, kept: Stages, rows: Floats) -> Floats:
        return mean_spin_table(self._with_rows(kept, rows), stages)

    def _quench(self, stages: Integers, wanted: Set[str]) -> tuple[Values, FinalRow]:
        if len(stages) and not self.by_rows:
            return self._by_master_equation(stages)
        N0, j = self.N0, self.j
        values: Values = {}
        if wanted & DISTRIBUTIONS:
            values |= self._by_ratios(stages, wanted)
        if "peak" in wanted:
            values["peak"] = np.array([bimodality.peak(N0, j, T) for T in stages.tolist()], dtype=float)
        if "onset" in wanted:
            values["onset"] = bimodality.onset(N0, j)
        return values, _Equilibrium(self)

    def _peak(self, chances: DownChances, T: int) -> int:
        """The quadrature decides what the recursion's rounding cannot."""
        peak = peak_of(chances, T)
        return bimodality.peak(self.N0, self.j, T) if peak is None else peak

    def _by_master_equation(self, stages: Integers) -> tuple[Values, FinalRow]:
        chances = cast(DownChances, self.chances)
        swept = quench(chances, stages)
        entropy, potential = path_weights(chances, stages, swept.edge_potential)
        peaks = [self._peak(chances, T) for T in stages.tolist()]
        final = _Equilibrium(self)  # the sweep has the row, so it needs no quadrature
        final.moments = moments_of_row(self.N0, swept.final)
        final.peak = float(self._peak(chances, self.N0))
        values: Values = {
            "P": swept.P,
            "log_P": entropy - potential,
            "entropy": entropy,
            "potential": potential,
            "peak": np.array(peaks, dtype=float),
            "onset": bimodality.onset(self.N0, self.j) if swept.onset is None else swept.onset,
        }
        return values, final

    def _by_ratios(self, stages: Integers, wanted: Set[str]) -> Values:
        """Each stage from the ratios of its neighbouring cells, which need only q of the stage before."""
        chances = self.chances_around(stages)
        log_P = self.empty_table(len(stages))
        entropy = self.empty_table(len(stages))
        for row, T in enumerate(stages.tolist()):
            log_P[row, : T // 2 + 1] = log_P_by_ratios(chances.row(T - 1), T) if T else 0.0
            if wanted & {"entropy", "potential"}:
                entropy[row, : T // 2 + 1] = entropy_row(T)
        return {"P": exponentiate(log_P), "log_P": log_P, "entropy": entropy, "potential": entropy - log_P}

    def log_P_rq(self, before: Floats, T: int) -> Floats:
        return log_P_by_ratios(before, T)

    def log_Q_rq(self, row: Floats, T: int) -> Floats:
        return log_stationary_SK(row, T)

    def log_gap(self, before: Floats, T: int, log_P: Floats) -> float:
        log_gap, _ = slow_mode_given(log_P, before, T)
        return log_gap

    def eigenvalues(self, before: Floats, T: int) -> Floats:
        return leading_eigenvalues(before, T)
