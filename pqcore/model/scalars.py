"""The scalars of PQ, for every model. To add one, give it an entry here and a check in steps/pq/check_scalars.py."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from pqcore.model.models import ANY_MODEL, DRIFTING, GENERAL, PROTOCOL_ONLY, Kind
from pqcore.physics.lattice import Floats


class FinalRow(ABC):
    """The distribution of M at T = N0. A quicker way to its moments or its peak need not compute the row."""

    @property
    @abstractmethod
    def log_P(self) -> Floats:
        """At M = -N0, -N0 + 2, ..., N0."""

    @property
    @abstractmethod
    def moments(self) -> Any:
        """abs_M, M2, M4, susceptibility and binder. Unless P is even by symmetry, there is M too."""

    @property
    @abstractmethod
    def peak(self) -> float:
        """The largest M at which P is maximal."""


class Scalar(NamedTuple):
    """One number at each point. Without `of_final_row`, it depends on earlier stages, and each chain computes it."""

    description: str
    of_final_row: Callable[[FinalRow], float] | None = None
    models: frozenset[Kind] = ANY_MODEL
    general_description: str = ""  # where the first is for the even model alone


SCALARS = {
    "onset": Scalar(
        "first stage from which P stays bimodal (peak >= 2); NaN if there is none",
        general_description="first stage from which P keeps at least two local maxima; NaN if there is none",
    ),
    "final_peak": Scalar("peak at T = N0", lambda final: final.peak),
    "mean_abs_M": Scalar("mean of |M| at T = N0", lambda final: final.moments.abs_M),
    "mean_M2": Scalar("mean of M^2 at T = N0", lambda final: final.moments.M2),
    "mean_M4": Scalar("mean of M^4 at T = N0", lambda final: final.moments.M4),
    "susceptibility": Scalar(
        "<M^2> / N0 at T = N0",
        lambda final: final.moments.susceptibility,
        general_description="variance of M over N0, at T = N0",
    ),
    "binder": Scalar(
        "Binder cumulant 1 - <M^4> / (3 <M^2>^2) at T = N0",
        lambda final: final.moments.binder,
        general_description="Binder cumulant 1 - mu_4 / (3 mu_2^2) of central moments at T = N0; NaN if mu_2 = 0",
    ),
    "mean_M": Scalar("mean of M at T = N0", lambda final: final.moments.M, models=GENERAL),
    "largest_drift": Scalar("largest |drift| at any (T, M); rounding error for a martingale", models=DRIFTING),
    "largest_rq_distance": Scalar(
        "largest distance between PQ and RQ at any stage; NaN if |m| = 1 leaves RQ with several stationary "
        "distributions at some stage, or if |m| = 1 anywhere and no stage shows a distance",
        models=DRIFTING,
    ),
    "work": Scalar("mean of the work W that the jumps of the energy do, in units of kT", models=PROTOCOL_ONLY),
    "work_variance": Scalar("variance of the work W", models=PROTOCOL_ONLY),
    "free_energy_change": Scalar(
        "log Z_0 - log Z_(N0-1), of all spins under the first and the last energy", models=PROTOCOL_ONLY
    ),
}
