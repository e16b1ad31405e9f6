rule checks_batch:
    """Compare one batch of tables with the independent routes."""
    input:
        tables=study.table_inputs,
    output:
        **study.table_outputs("checks"),
    log:
        study.table_log("checks"),
    wildcard_constraints:
        batch=study.batches("checks"),
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources(),
    params:
        **study.table_params(),
    message:
        "Checking a batch into {output.table}"
    shell:
        study.command


rule collect_checks:
    """Every residual with its tolerance."""
    input:
        study=study.read_by("collect_checks", products=["manifest", "scaling_data"]),
        tables=study.read_by("collect_checks", stages=["pq", "checks"]),
    output:
        table=study.path("checks.nc"),
        record=study.record("collect_checks"),
    log:
        study.path("logs/collect_checks.log"),
    localrule: True
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources("collect_checks"),
    params:
        **study.product_params("collect_checks"),
    message:
        "Gathering the checks"
    shell:
        study.command


rule checks:
    """Fail if any residual is above its tolerance."""
    input:
        residuals=study.read_by("verdict", products=["collect_checks"]),
    output:
        record=study.record("verdict"),
    log:
        study.path("logs/checks.log"),
    localrule: True
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources("verdict"),
    params:
        **study.product_params("verdict"),
    message:
        "Judging the checks"
    shell:
        study.command
