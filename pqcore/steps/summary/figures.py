"""Figures of the whole sweep."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from pqcore.plotting.view import StudyView, spread
from pqcore.store.netcdf import open_file

_MOST_MAP_SIZES, _MOST_MAP_COUPLINGS = 100, 400


def onset_map(canvas: Figure, view: StudyView) -> None:
    """The onset at each point, thinned where the points would overlap."""
    index, axes, columns = view.index, canvas.subplots(), []
    with open_file(view.results / "summary.nc") as summary:
        for row in spread(np.arange(len(index.labels["N0"])), _MOST_MAP_SIZES):
            size = index.labels["N0"][row]
            couplings = spread(index.couplings(size), _MOST_MAP_COUPLINGS)
            onset = summary["onset"][row][np.searchsorted(index.labels["j"], couplings)]
            columns.append(
                [
                    np.full(len(couplings), size),
                    couplings,
                    onset / size,
                    np.full(len(onset), index.manifest.j_crit[size]),
                ]
            )
    N0, j, fraction, j_crit = np.concatenate(columns, axis=1)
    split, area = np.isfinite(fraction), 36 if len(N0) < 300 else 14
    axes.plot(N0, j_crit, color="0.4", linewidth=0.7, marker="_", markersize=9, zorder=0, label=r"$j_\mathrm{crit}$")
    if not split.all():
        axes.scatter(
            N0[~split],
            j[~split],
            area,
            "0.8",
            marker="s",
            linewidths=0,
            label="never bimodal",
            rasterized=True,
        )
    if split.any():
        scale = LogNorm(min(fraction[split].min(), 0.1), 1.0)
        dots = axes.scatter(
            N0[split], j[split], area, fraction[split], marker="s", linewidths=0, norm=scale, rasterized=True
        )
        canvas.colorbar(dots, label="onset $/ N_0$")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(lambda size, _: f"{size:.7g}")
    axes.set(xlabel="$N_0$", ylabel="$j$", xlim=(N0.min() / 2, N0.max() * 2))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2)
