"""`python -m benchmarks [NAME...]` prints each target with its measured figure, and exits with 1 if one is missed."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import comparisons, kernels, models, parameters, protocols, report, reruns, studies

BENCHMARKS = {
    function.__name__: function
    for function in (
        kernels.rows,
        kernels.writer,
        kernels.recycling,
        studies.large_points,
        studies.many_sizes,
        studies.dry_run,
        studies.scalars,
        studies.estimates,
        comparisons.against_pipefunc,
        comparisons.against_xyzpy,
        comparisons.plane,
        reruns.one_more_coupling,
        reruns.first_run,
        reruns.replay,
        studies.finished_study,
        studies.mapping,
        models.general_recursion,
        models.field,
        models.many_values,
        models.energy_moments,
        models.critical_point,
        protocols.ramp,
        protocols.kick,
        protocols.large_ramp,
        protocols.ramp_at_a_rate,
        parameters.plane_against_line,
        parameters.plane_against_pipefunc,
        parameters.cube,
        parameters.scattered,
        parameters.refusal,
        report.default_page,
        report.large_pages,
    )
}


def main() -> int:
    """Run the benchmarks that the command line names, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - BENCHMARKS.keys():
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    with tempfile.TemporaryDirectory() as scratch:
        studies.warm_up(Path(scratch))
    print("| Work | Target | Measured | From |\n| --- | --- | --- | --- |")
    missed = False
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            for row in BENCHMARKS[name](Path(scratch)):
                print(row.markdown(), flush=True)
                missed |= row.is_missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
