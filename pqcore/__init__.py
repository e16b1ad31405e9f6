"""Progressive and recycled quenching of the Curie-Weiss model, or of your own."""

from pqcore.api import (
    collapse,
    critical_coupling,
    critical_point,
    crossings,
    limit,
    maxima,
    mean_spin,
    open_study,
    power_law,
    rescaled,
    run,
    snakefile,
    solve,
)
from pqcore.common.versions import __version__ as __version__

__all__ = [
    "collapse",
    "critical_coupling",
    "critical_point",
    "crossings",
    "limit",
    "maxima",
    "mean_spin",
    "open_study",
    "power_law",
    "rescaled",
    "run",
    "snakefile",
    "solve",
]
