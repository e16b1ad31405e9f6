"""Every model but the paper's, on full rows: any energy, any mean spin, and any protocol."""

import math
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Set
from functools import cached_property

import numpy as np

from pqcore.model.calling import is_worth_repeating
from pqcore.model.chain import DISTRIBUTIONS, Chain, Values
from pqcore.model.models import FIELD
from pqcore.model.routes import Stages
from pqcore.model.scalars import FinalRow
from pqcore.physics.curie_weiss.chances import row_in_a_field
from pqcore.physics.energy import Energy
from pqcore.physics.lattice import NEGLIGIBLE, Floats, Integers, exponentiate, full_table, mirror
from pqcore.physics.martingale import chances_of_spin
from pqcore.physics.quench.chances import Chances, RowByRow
from pqcore.physics.quench.energy_recursion import EnergyChances, energy_chances
from pqcore.physics.quench.given_spin import log_walk, quench_by_spin
from pqcore.physics.quench.progressive import entropy_row
from pqcore.physics.quench.propagation import propagator
from pqcore.physics.quench.shape import (
    RowMoments,
    final_moments,
    is_bimodal,
    onset_by_bisection,
    peak_of_row,
    peak_tie,
    shallowest_dip,
)
from pqcore.physics.recycle import full_rows, full_spectrum
from pqcore.physics.recycle.half_rows import MODES

_BY_STAGE = DISTRIBUTIONS | {"peak"}


class _FullFinalRow(FinalRow):
    """A chain's last stage, from a function that gives its log P."""

    def __init__(self, chain: "GeneralChain", log_P: Callable[[], Floats]) -> None:
        self._chain = chain
        self._log_P = log_P

    @cached_property
    def log_P(self) -> Floats:
        return self._log_P()

    @cached_property
    def moments(self) -> RowMoments:
        return final_moments(self.log_P, self._chain.field)

    @property
    def peak(self) -> float:
        return self._chain.peak_of(self.log_P)


class GeneralChain(Chain):
    """Its rows of chances are (stages, 2, N0). Chain explains each operation."""

    variable = "spin_chances"

    @abstractmethod
    def _single_row(self, T: int) -> Floats:
        """The row of chances of one stage, on its own."""

    def _row_by_row(self) -> Chances:
        return RowByRow(self.N0, self._single_row)

    def _compute_rows(self, stages: Integers) -> Floats:
        rows = np.full((len(stages), 2, self.N0), np.nan)
        for row, T in zip(rows, stages.tolist(), strict=True):
            row[:, : T + 1] = self._single_row(T)
        return rows

    def empty_table(self, rows: int) -> Floats:
        return full_table(self.N0, rows)

    def packed(self, full_rows: Floats, stages: Integers) -> Floats:
        return full_rows

    def mean_spins(self, stages: Integers, kept: Stages, rows: Floats) -> Floats:
        table = self.empty_table(len(stages))
        for row, T in enumerate(stages[stages < self.N0].tolist()):
            down, up = rows[bisect_left(kept, T), :, : T + 1]
            table[row, : T + 1] = up - down
        return table

    def peak_of(self, log_P: Floats) -> float:
        """The largest M at which a full row is maximal."""
        return float(peak_of_row(log_P, peak_tie(self.N0, has_exact_steps=not self.model.function)))

    def _from_log_P(self, stages: Integers, log_P: Floats, wanted: Set[str]) -> Values:
        """What follows from the full rows of log P at the stored stages."""
        values: Values = {"log_P": log_P}
        if wanted & {"entropy", "potential"}:
            entropy = self.empty_table(len(stages))
            for row, T in zip(entropy, stages.tolist(), strict=True):
                row[: T + 1] = mirror(entropy_row(T), T)
            values |= {"entropy": entropy, "potential": entropy - log_P}
        if "peak" in wanted:
            values["peak"] = np.array([self.peak_of(row[: T + 1]) for row, T in zip(log_P, stages, strict=True)])
        return values

    def log_P_rq(self, before: Floats, T: int) -> Floats:
        return full_rows.log_P_rq(before)

    def log_Q_rq(self, row: Floats, T: int) -> Floats:
        return full_rows.log_Q_rq(row)

    def log_gap(self, before: Floats, T: int, log_P: Floats) -> float:
        return full_spectrum.log_gap(before, log_P)

    def eigenvalues(self, before: Floats, T: int) -> Floats:
        if not before.all():  # a rate of 0 lets the chain fall apart
            return np.full(MODES, np.nan)
        return full_spectrum.chain_eigenvalues(*full_rows.cycle_rates(before))


class EnergyChain(GeneralChain):
    """Curie-Weiss in a field or at a negative j, or a user's energy. All paths to a cell weigh the same."""

    def _single_row(self, T: int) -> Floats:
        return row_in_a_field(self.N0, self.j, self.point.parameters[FIELD], T)

    def _compute_rows(self, stages: Integers) -> Floats:
        if self.by_rows:
            return super()._compute_rows(stages)
        return energy_chances(self.energy, stages, self.progress).rows

    def _chances_from(self, stages: Stages) -> Chances:
        rows = np.ascontiguousarray(self.read(stages))
        return EnergyChances.of(self.energy, np.array(stages), rows, self.progress)

    def _quench(self, stages: Integers, wanted: Set[str]) -> tuple[Values, FinalRow]:
        values: Values = {}
        if wanted & _BY_STAGE:
            values |= self._by_ratios(stages, wanted)
        final = _FullFinalRow(self, lambda: full_rows.log_P_of_odds(self.energy.log_odds))  # the equilibrium
        if "onset" in wanted:
            values["onset"] = self._onset(final.log_P)
        return values, final

    def _by_ratios(self, stages: Integers, wanted: Set[str]) -> Values:
        """log P from the ratios of neighbouring cells, which need only the chances of the stage before."""
        chances = self.chances_around(stages)
        log_P = self.empty_table(len(stages))
        for row, T in zip(log_P, stages.tolist(), strict=True):
            row[: T + 1] = full_rows.log_P_rq(chances.full_row(T - 1)) if T else 0.0
        values = self._from_log_P(stages, log_P, wanted)
        if "P" in wanted:
            P = exponentiate(log_P) if self.by_rows else propagator(chances, stages, 0, 0)
            P[P < NEGLIGIBLE] = 0.0
            values["P"] = P
        return values

    def _onset(self, final: Floats) -> float:
        if not is_bimodal(final, shallowest_dip(self.N0)):
            return math.nan
        return onset_by_bisection(self.any_stage)


class DriftingChain(GeneralChain):
    """A model with no fixed energy. Its paths weigh differently, so PQ has to pass through every row of chances."""

    @abstractmethod
    def _unstored_row(self, T: int) -> Floats:
        """The row of chances of a stage that no table holds."""

    def _single_row(self, T: int) -> Floats:
        stored = self.stored_row(T)
        return self._unstored_row(T) if stored is None else np.ascontiguousarray(stored[:, : T + 1])

    def _chances_from(self, stages: Stages) -> Chances:
        return RowByRow(self.N0, self._single_row, self.progress)

    @property
    def chances(self) -> Chances:
        # They refer to the chain. If it kept them, its rows would stay in memory until Python looks for such loops.
        return self._chances_from(self.kept_stages)

    def final_log_P_at(self, j: float) -> Floats:
        return log_walk(self.at_coupling(j).chances, np.array([self.N0]), 0, 0)[0]

    def _quench(self, stages: Integers, wanted: Set[str]) -> tuple[Values, FinalRow]:
        has_rows = bool(wanted & _BY_STAGE)
        swept = quench_by_spin(self.chances, stages.tolist() if has_rows else ())
        values: Values = {
            "onset": swept.onset,
            "largest_drift": swept.largest_drift,
            "largest_rq_distance": swept.largest_rq_distance,
        }
        if has_rows:
            values |= self._from_log_P(stages, swept.log_P, wanted) | {"P": exponentiate(swept.log_P)}
        return values, _FullFinalRow(self, lambda: swept.final)


class SpinChain(DriftingChain):
    """A user's mean spin. Its function gives any row."""

    def _unstored_row(self, T: int) -> Floats:
        return chances_of_spin(self.mean_spin(T))

    @cached_property
    def _kept_spins(self) -> dict[int, Floats | None]:
        """The chances, m_eq and the drift all need m at the kept stages, and the function may be slow."""
        return dict.fromkeys(self.kept_stages)

    def mean_spin(self, T: int) -> Floats:
        if self.stored_row(T) is not None:
            return super().mean_spin(T)
        spin = self._kept_spins.get(T)
        if spin is None:
            spin = self.code.mean_spin(self.model, self.point, T, twice=is_worth_repeating(T + 1, T, self.N0))
        if T in self._kept_spins:
            self._kept_spins[T] = spin
        return spin

    def mean_spins(self, stages: Integers, kept: Stages, rows: Floats) -> Floats:
        table = self.empty_table(len(stages))
        for row, T in enumerate(stages[stages < self.N0].tolist()):
            table[row, : T + 1] = self.mean_spin(T)  # a tiny m would lose its digits in the chances
        return table


class ProtocolChain(DriftingChain):
    """A user's energy that takes T. The row of stage T comes from a recursion of its own, from N0 down under E_T.

    All rows may take N0^3 / 3 cells, so the chain keeps them. Consecutive stages with one energy share a recursion.
    """

    @cached_property
    def _rows(self) -> dict[int, Floats]:
        return {}

    def _stages_sharing(self, T: int) -> tuple[int, int]:
        """The first and the last of the consecutive stages that have the energy of T."""
        energies = self.protocol_energies
        first = last = T
        while first > 0 and np.array_equal(energies[first - 1], energies[T]):
            first -= 1
        while last < self.N0 - 1 and np.array_equal(energies[last + 1], energies[T]):
            last += 1
        return first, last

    def _unstored_row(self, T: int) -> Floats:
        if T not in self._rows:
            chances = energy_chances(Energy.of(self.protocol_energies[T]), np.array([self.N0 - 1]))
            self._rows.update(chances.descending(*self._stages_sharing(T)))
            self.progress(T)
        return self._rows[T]

    def energies_by_stage(self) -> list[Energy]:
        return [Energy.of(values) for values in self.protocol_energies]

    def _quench(self, stages: Integers, wanted: Set[str]) -> tuple[Values, FinalRow]:
        # Imported here, so that no other model loads those kernels.
        from pqcore.physics.quench.work import free_energy_change, quasi_static_work

        values, final = super()._quench(stages, wanted)
        if wanted & {"work", "work_variance", "free_energy_change"}:
            energies = self.protocol_energies
            work = quasi_static_work(energies, self.chances)
            values["work"] = work.mean
            values["work_variance"] = work.variance
            values["free_energy_change"] = free_energy_change(energies[0], energies[-1])
        return values, final
