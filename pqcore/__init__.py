"""Progressive and recycled quenching of the Curie-Weiss model, or of your own."""

from pqcore.api import critical_coupling, mean_spin, open_study, snakefile, solve
from pqcore.version import __version__ as __version__

__all__ = ["critical_coupling", "mean_spin", "open_study", "snakefile", "solve"]
