# pqcore compares the config with the results folder and packs the missing tables into jobs; Snakemake runs them.
#
# A job writes many tables, then one empty file, its receipt, which tells Snakemake that it is done.
# Whether a table exists is decided by the record beside it, so a killed job loses none that it has finished.
# planned.reads(a, b) is what step a takes from step b: its files, or the receipts of the jobs that write them.
# The priorities put later steps of tables before meq, so that points become complete while a run goes on.
# Each job runs a module on a file that describes the job. -P keeps a user's numpy.py or random.py out of it.
from snakemake.utils import min_version

from pqcore.running.binding import bind

min_version("9.27")

# Reads config.yaml, --configfile and --config; as a module, its own config.
planned = bind(workflow, config)


envvars:
    planned.variable,


if not planned.module:

    report: "workflow/report/workflow.rst"


rule all:
    """The whole study."""
    default_target: not planned.module
    input:
        planned.outputs(*planned.steps, *[name for name in planned.products if name != "archive"]),


include: "workflow/rules/critical.smk"
include: "workflow/rules/manifest.smk"
include: "workflow/rules/meq.smk"
include: "workflow/rules/pq.smk"
include: "workflow/rules/rq.smk"
include: "workflow/rules/further.smk"
include: "workflow/rules/observables.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/scaling.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/archive.smk"
