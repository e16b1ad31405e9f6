from snakemake.utils import min_version

from pqcore.planning.binding import RESULTS_VARIABLE, bind

min_version("9.27")

# Reads config.yaml, --configfile and --config, validates them, and plans the batches.
study = bind(workflow)


envvars:
    RESULTS_VARIABLE,


report: "workflow/report/workflow.rst"


onstart:
    study.start()


include: "workflow/rules/critical.smk"
include: "workflow/rules/manifest.smk"
include: "workflow/rules/meq.smk"
include: "workflow/rules/quenching.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/scaling.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/archive.smk"


rule all:
    """The whole study."""
    default_target: True
    input:
        study.pending(*study.stages),
        study.product(*study.products),
    message:
        "The study is complete"
