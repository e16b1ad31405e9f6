"""The figure of m_eq."""

from matplotlib.figure import Figure

from pqcore.physics.lattice import magnetisations
from pqcore.plotting.style import marker_for, shades
from pqcore.plotting.view import StudyView


def mean_spin(canvas: Figure, view: StudyView) -> None:
    """m_eq at a few stages."""
    point = view.showcase("m_eq")
    axes = canvas.subplots()
    stages = point.some_stages(5, below=point.N0)
    for T, colour in zip(stages, shades(len(stages)), strict=True):
        axes.plot(
            magnetisations(T), point.row("m_eq", T), color=colour, marker=marker_for(stages[-1]), label=f"$T = {T}$"
        )
    axes.set(xlabel="$M$", ylabel=r"$m^\mathrm{(eq)}_{T,M}$", title=point.title)
    axes.legend()
