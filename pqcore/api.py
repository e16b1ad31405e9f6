"""The public functions. Each imports what it needs when called, so that `import pqcore` stays quick."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pqcore.common.errors import InputError
from pqcore.store.disk import do_without_file_locks

if TYPE_CHECKING:
    import os

    import xarray as xr
    from numpy.typing import ArrayLike

Parsed = TypeVar("Parsed")


def _plain(value: object) -> Any:
    """`value` as YAML would give it: arrays and ranges become lists, and NumPy's numbers become Python's."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return value.__array__().tolist() if hasattr(value, "__array__") else value


def _argument(name: str, value: object, parse: Callable[..., Parsed], *bounds: object) -> Parsed:
    """`value` as the config's own parser reads it. An error names the argument."""
    try:
        return parse(_plain(value), *bounds)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def open_study(results: str | os.PathLike[str] = "results", partial: bool = False) -> xr.Dataset:
    """Open a results folder as one lazy Dataset, keyed by (N0, j, T, M), after any parameters.

    Only the tables that a selection touches are read. Cells that do not exist, or that the study
    did not ask for, are NaN; `study.pq` has each point without them.
    A load that cannot fit in memory raises MemoryError with its size.
    For dask's `chunks=` and xarray's other options, call xr.open_dataset(results, engine="pqcore").

    `results` may also be an earlier study of that folder, such as "results/earlier/study-1.json".

    Reading a damaged file raises RuntimeError. So does a point that is not computed yet, or has failed a check.
    With `partial`, the Dataset has no such points, during a run or after a failure. A warning counts them, as do
    the attributes `missing_points`, `failed_points` and `unchecked_points`.
    """
    import xarray as xr

    from pqcore.datasets.backend import StudyBackend

    return xr.open_dataset(Path(results), engine=StudyBackend, partial=partial)


def run(
    config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    cores: int | None = None,
    quiet: bool = False,
    **keys: Any,
) -> xr.Dataset:
    """Compute what a study lacks, check it, and return it as `open_study` does. This is `pqcore run` for Python.

        study = pqcore.run(sizes=[64, 128], couplings=np.linspace(0.9, 1.1, 21))
        study = pqcore.run("config.yaml", cores=2, report=False)

    `keys` are those of config.yaml. They are laid over `config`, which is a file, a dict, or a results folder with the
    config of its last run. With neither keys nor `config`, config.yaml is run.
    `points` may be a DataFrame, which is read as its CSV file would be.
    Each call names the whole study, so to extend one, give its old values with the new. Their tables are reused.

    A list of numbers may be a NumPy array. Its rounding noise is dropped, so 0.9299999999999999 is the point 0.93.
    A model or an observable is the text "FILE.py:FUNCTION", or a function that was imported from a file. Either way,
    the jobs run the file as it is saved now.

    `cores` is how many jobs run at once, by default as many as there are cores. `quiet` shows nothing but warnings.
    Bad input raises ValueError. A failed job or check raises RuntimeError with its cause. An interrupt stops the jobs
    and keeps their finished tables.
    """
    from pqcore.running.from_python import core_count, keeping_the_environment, run_study

    cores = _argument("cores", cores, core_count)
    results = run_study(config, cores, quiet, keys)
    with keeping_the_environment():
        return open_study(results)


def snakefile() -> str:
    """The path of the workflow, for `snakefile:` in a Snakemake `module`."""
    from pqcore.common.shipped import SNAKEFILE

    return str(SNAKEFILE)


def solve(
    N0: int,
    j: float | str | None = None,
    stages: Any = "auto",
    propagators: Any = (),
    *,
    T: int | str | None = None,
    **sections: Any,
) -> xr.Dataset:
    """Compute m_eq, PQ and RQ for one point, in memory, with the dimensions (T, M).

    With `T`, a stage or "final", it has that one stage and its T + 1 cells, ready to plot. Without `T`, every second M
    of a stage is NaN, since M has the parity of T. Then `point.pq.stage(T)` gives one stage.

    `j` is a number from -300 to 300, "critical", or the name of a method for j_crit. The other arguments are
    as in config.yaml: `stages`, `propagators`, `model`, `parameters`, `variables`, `critical`, and the section of any
    optional step. Each parameter has one value. A model's function may be any callable, and its j is by default 1.
    An energy that takes T is a protocol, which also has `work`, `work_variance` and `free_energy_change`.

    >>> solve(256, "curie_fit", T=128).P.shape
    (129,)
    >>> point = solve(256, "curie_fit", stages="all")
    >>> int(point.peak.sel(T=256)), int(point.onset)
    (80, 22)
    >>> solve(64, 1.2, stopping={"thresholds": [8]}).P_stop.dims
    ('start', 'threshold', 'side', 'T_stop')
    >>> round(float(solve(64, 1.2, parameters={"h": 0.01}).mean_M), 6)
    14.5494
    >>> def elephant(j, T, M):
    ...     return j * M / max(T, 1)
    >>> round(float(solve(64, 0.6, model={"mean_spin": elephant}).rq_distance.sel(T=32)), 6)
    0.287729
    """
    do_without_file_locks()  # for a later open_study, since this loads netCDF4
    from pqcore.common import caps
    from pqcore.config.numbers import whole
    from pqcore.config.values import coupling_or_name, one_stage
    from pqcore.datasets.solving import solve_point

    N0 = _argument("N0", N0, whole, 1, caps.MAX_SIZE)
    j = None if j is None else _argument("j", j, coupling_or_name)
    settings = _plain({"stages": stages, "propagators": propagators} | sections)
    if T is None:
        return solve_point(N0, j, settings)
    stage = _argument("T", T, one_stage, N0)
    if settings["stages"] == "auto":  # no other stage is needed
        settings["stages"] = [stage]
    return solve_point(N0, j, settings).pq.stage(stage)


def _broadcast(function: Callable[..., float], *arguments: Any) -> Any:
    """Call `function` on numbers, or on each element of arrays. DataArrays give a DataArray."""
    import numpy as np

    if not any(map(np.ndim, arguments)):
        return function(*arguments)
    each = np.vectorize(function, otypes=[float])
    if any(hasattr(argument, "dims") and argument.dims for argument in arguments):
        import xarray as xr

        return xr.apply_ufunc(each, *arguments, keep_attrs=False)
    return each(*arguments)


def critical_coupling(N0: ArrayLike, method: str | None = None, reference: ArrayLike | None = None) -> Any:
    """The critical coupling of 2 <= N0 <= 10^12 spins. Arrays broadcast.

    The `method` is by default "curie_fit", as in a study. It reconstructs the paper's procedure, from N0 = 3 on.
    "curie" is the zero of the tangent to 1/chi at j = `reference`, with chi = <M^2> / N0. The reference is by default
    0.795, and giving one selects that method.
    "susceptibility_peak" maximises (<M^2> - <|M|>^2) / N0. "published_fit" is 1 + 5.06 N0^-0.933.

    >>> round(critical_coupling(256), 9)
    1.030054797
    """
    from pqcore.common import caps
    from pqcore.config.common_sections import Critical
    from pqcore.config.numbers import whole
    from pqcore.config.values import require_critical_coupling
    from pqcore.physics.curie_weiss import critical

    def at(N0: int, reference: float | None) -> float:
        N0 = _argument("N0", N0, whole, 1, caps.MAX_FORMULA_SIZE)
        given = {key: each for key, each in {"method": method, "reference": reference}.items() if each is not None}
        section = _argument("critical_coupling", given, Critical.read)
        _argument("N0", N0, require_critical_coupling, section.method, "Use a larger size.")
        return critical.critical_coupling(N0, section.method, section.reference)

    return _broadcast(at, N0, reference)


def critical_point(model: Any, between: ArrayLike, sizes: Any = None, parameters: Any = None) -> xr.Dataset:
    """The critical point of any model, and its two exponents, each with an error. It needs no grid and no files.

    `model` is as in `solve`, such as {"energy": function}, or "curie_weiss". `between` is the range of j to search.
    `parameters` has one value or several for each, and each becomes a dimension. The `sizes` are by default 2^5 to
    2^16. For a mean spin they end at 2^12, and for a protocol at 2^10. They are best in a constant ratio.

    At each size, `j_crit` is the j at which (<M^2> - <|M|>^2) / N0 peaks, and `peak_susceptibility` is its height.
    As N0 grows, j_crit - `j_c` goes as N0^-`width_exponent`, and the height as N0^`susceptibility_exponent`.
    Each of those three has its `<name>_error`, which is an estimate and no proof.

    Where the range has no peak, or the peak stops growing, j_c is NaN. Its attribute `comment` has the reason.

    >>> def three_spin(N0, j, M):
    ...     return -j * M**3 / (3 * N0**2)
    >>> found = critical_point({"energy": three_spin}, between=(1.5, 2.6))
    >>> round(float(found.j_c), 7), round(float(found.width_exponent), 4)
    (2.0162544, 1.0)
    """
    do_without_file_locks()  # for a later open_study, since this loads netCDF4
    from pqcore.config.numbers import coupling
    from pqcore.config.sections import two_ends
    from pqcore.datasets.critical_point import find_critical_point

    if callable(model):
        raise InputError('model: say what the function gives, as in {"energy": function} or {"mean_spin": function}.')
    return find_critical_point(
        model, _argument("between", between, two_ends, coupling), _plain(sizes), _plain(parameters)
    )


def mean_spin(N0: ArrayLike, j: ArrayLike, T: ArrayLike, M: ArrayLike, h: ArrayLike = 0) -> Any:
    """The mean equilibrium spin m_eq when T < N0 spins are quenched and sum to M, for N0 up to 10^12.

    This is for Curie-Weiss with j >= 0, in the field h. `solve` has m_eq for every other model.

    It is the mean of tanh y under the weight exp(-N0 y^2 / 2j + (N0 - T) log cosh y + (M + h N0 / j) y).
    Arrays broadcast.

    >>> round(mean_spin(256, 1.030054796971118, T=128, M=40), 12)
    0.306239752635
    >>> mean_spin(1000, 1.0, 100, [-2, 0, 2]).round(4).tolist()
    [-0.0184, 0.0, 0.0184]
    >>> round(64 * mean_spin(64, 1.2, T=0, M=0, h=0.01), 6)
    14.5494
    """
    from pqcore.common import caps
    from pqcore.config.numbers import real, whole
    from pqcore.config.values import require_on_lattice
    from pqcore.physics.curie_weiss import quadrature

    def at(N0: int, j: float, T: int, M: int, h: float) -> float:
        N0 = _argument("N0", N0, whole, 1, caps.MAX_FORMULA_SIZE)
        T = _argument("T (m_eq needs a free spin)", T, whole, 0, N0 - 1)
        M = _argument("M", M, whole, -T, T)
        _argument("M", T, require_on_lattice, M)
        j = _argument("j", j, real, 0, caps.MAX_COUPLING)
        h = _argument("h", h, real, -caps.MAX_COUPLING, caps.MAX_COUPLING)
        return quadrature.mean_spin(N0, j, T, M, h)

    return _broadcast(at, N0, j, T, M, h)


def limit(values: xr.DataArray) -> xr.Dataset:
    """Extrapolate `values` to an infinite N0, at each label of the other dimensions.

    `values` is any DataArray over N0, with four sizes or more. Its NaN are passed over. The corrections are taken to be
    powers of N0, which need not be known. Sizes in a constant ratio give the most digits.

    The Dataset has `limit` and `error`. The error is an estimate, and no proof: nothing can see a crossover that lies
    beyond the largest size. Where the values have not begun to settle, both are NaN, and `comment` has the reason.

    >>> import xarray as xr
    >>> N0 = xr.DataArray([32, 64, 128, 256, 512], dims="N0", coords={"N0": [32, 64, 128, 256, 512]})
    >>> round(float(limit(2 + 3 * N0**-0.4).limit), 9)
    2.0
    """
    from pqcore.fitting import labelled

    return labelled.as_dataset(labelled.limit(values))


def power_law(values: xr.DataArray, window: tuple[float, float] | None = None, along: str = "N0") -> xr.Dataset:
    """Fit values = amplitude N0^exponent, by least squares in log-log, at each label of the other dimensions.

    `values` is any DataArray over N0, or over the dimension `along`, which then takes the place of N0. Its NaN are
    passed over, and so are labels of 0 or less. `window` is the smallest and the largest label to fit.

    The Dataset has `exponent` and `amplitude`. It also has `effective_exponent`, the slope from the label before to
    each label. `exponent_limit` is that slope extrapolated to an infinite label, as by `limit`, and
    `exponent_limit_error` is its error. Those three ignore the window.

    An estimate that the data cannot support is NaN, and its attribute `comment` has the reason.
    Values with a little noise may get an exponent and a `comment` that doubts it.

    >>> import xarray as xr
    >>> N0 = xr.DataArray([32, 64, 128, 256], dims="N0", coords={"N0": [32, 64, 128, 256]})
    >>> round(float(power_law(3 * N0**0.75).exponent), 9)
    0.75
    >>> power_law(0.9**N0).exponent.comment
    'it is no power law, or has noise: the effective exponent drifts without settling'
    """
    from pqcore.config.common_sections import one_line
    from pqcore.config.numbers import real, whole
    from pqcore.config.sections import two_ends
    from pqcore.fitting import labelled

    along = _argument("along", along, one_line)
    if window is not None:
        window = _argument("window", window, two_ends, (lambda end: whole(end, 1)) if along == "N0" else real)
    return labelled.as_dataset(labelled.power_law(values, window, along))


def crossings(values: xr.DataArray, along: str = "j") -> xr.DataArray:
    """The j at which each size's curve meets that of the size before, at each label of the other dimensions.

    `values` is any DataArray over N0 and j, such as study.binder. `along` names another dimension in place of j.
    Its NaN are passed over, and cubic splines join the rest. The result is NaN for the smallest size. It is also NaN
    where two curves do not cross, cross several times or have too few values near the crossing. Then its attribute
    `comment` has the reason.
    """
    from pqcore.config.common_sections import one_line
    from pqcore.fitting import labelled

    (found,) = labelled.as_dataset([labelled.crossings(values, _argument("along", along, one_line))]).values()
    return found


def maxima(values: xr.DataArray, along: str = "j") -> xr.Dataset:
    """The peak of `values` along one dimension, at each label of the others.

    Its NaN are passed over, and a cubic spline joins the rest. The Dataset has the `position` and the `height` of the
    highest peak. Both are NaN if the curve is highest at an end, or if the grid is too coarse for the peak. Then their
    attribute `comment` has the reason.

    >>> import xarray as xr
    >>> j = xr.DataArray([0, 0.5, 1, 1.5, 2], dims="j", coords={"j": [0, 0.5, 1, 1.5, 2]})
    >>> round(float(maxima(3 - (j - 1.1) ** 2).position), 9)
    1.1
    """
    from pqcore.config.common_sections import one_line
    from pqcore.fitting import labelled

    return labelled.as_dataset(labelled.maxima(values, _argument("along", along, one_line)))


def collapse(values: xr.DataArray, along: str = "j", fixed: Mapping[str, float] | None = None) -> xr.Dataset:
    """Fit values = N0^exponent f((j - j_c) N0^width_exponent), at each label of the other dimensions.

    `values` is any DataArray over N0 and j, with three sizes or more that span a factor of 2. Its NaN are passed over.
    The fit needs no starting guess, and gives the same result each time. The Dataset has `j_c`, `width_exponent` and
    `exponent`, and the `mismatch` that remains between the scaled curves, in units of their spread.

    `along` names another dimension in place of j, and j_c is named after it. `fixed` has the estimates that are known,
    as in `collapse(study.mean_M, along="h", fixed={"h_c": 0})`.

    Corrections to scaling bias the estimates. So `j_c_shift`, `width_exponent_shift` and `exponent_shift` say how
    each moves when the smallest size is left out. The bias may be many times its shift.

    If the curves have no collapse, all are NaN, and the attribute `comment` of each has the reason.
    """
    from pqcore.config.common_sections import fixed_estimates, one_line
    from pqcore.fitting import labelled

    along = _argument("along", along, one_line)
    known = {} if fixed is None else _argument("fixed", fixed, fixed_estimates, along)
    return labelled.as_dataset(labelled.collapse(values, along, known))


def rescaled(values: xr.DataArray, fit: Mapping[Any, Any]) -> xr.DataArray:
    """The collapsed curves: values / N0^exponent, with the coordinate x = (j - j_c) N0^width_exponent.

    `fit` is a result of `collapse`, along j or any other dimension. It may also be a dict of the three estimates.

        fit = pqcore.collapse(study.susceptibility)
        pqcore.rescaled(study.susceptibility, fit).plot.line(x="x", hue="N0")
    """
    from pqcore.fitting import labelled

    return labelled.rescaled(values, fit)
