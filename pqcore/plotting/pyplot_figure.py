"""A new Figure for the user: shown once in a notebook, by plt.show() in a script, and never kept for nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.pyplot as plt
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure

from pqcore.plotting.style import NEW_FIGURE, house_style


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every open figure. So being shown closes this one."""

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}  # IPython goes on to its usual picture of a Figure


@contextmanager
def pyplot_figure() -> Iterator[Figure]:
    """A Figure to draw on, in our style. It stays open only if the backend can show it."""
    with house_style(), plt.rc_context({"figure.max_open_warning": 0}):  # a loop may well draw more than twenty
        canvas = plt.figure(FigureClass=_ShownOnce, **NEW_FIGURE)
        try:
            yield canvas
            canvas.draw_without_rendering()  # fixes the ticks while our style holds
        except BaseException:
            plt.close(canvas)
            raise
    if plt.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
        plt.close(canvas)
