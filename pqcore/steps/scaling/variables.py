"""What scaling_data.nc holds."""

from pqcore.store.files.arrays import J_CRIT, POINT_AXES
from pqcore.store.format.layout import Axis, Variable

AXES = {"N0": POINT_AXES["N0"], "x": Axis("scaled coupling (j - 1) sqrt(N0)"), "mu": Axis("M / N0 at T = N0")}
_SADDLE = "at j_crit, T = N0 / 2, M = N0 / 8"
VARIABLES = {
    "j_crit": J_CRIT,
    "peak": Variable(("N0",), "peak at T = N0 and j_crit"),
    "peak_continuous": Variable(("N0",), "root of the peak condition at T = N0 and j_crit, not rounded to the lattice"),
    "onset": Variable(("N0",), "onset of bimodality at j_crit"),
    "susceptibility": Variable(("N0", "x"), "<M^2> / N0 at j = 1 + x / sqrt(N0)"),
    "binder": Variable(("N0", "x"), "Binder cumulant at j = 1 + x / sqrt(N0)"),
    "binder_slope": Variable(("N0",), "derivative in j of the Binder cumulant at j = 1"),
    "saddle_m_eq": Variable(("N0",), f"saddle-point m_eq with its correction, {_SADDLE}"),
    "saddle_error_leading": Variable(("N0",), f"saddle m* minus the exact m_eq, {_SADDLE}"),
    "saddle_error_printed": Variable(("N0",), f"error with the printed correction 1 / (2 N), {_SADDLE}"),
    "saddle_error_corrected": Variable(("N0",), f"error with the correction 1 / N, {_SADDLE}"),
    "rate_function": Variable(("N0", "mu"), "rate function phi of S3 at j_crit, at the M nearest to mu N0"),
    "rate_function_error": Variable(("N0", "mu"), "phi minus -log P / N0, both measured from the smallest M >= 0"),
}
