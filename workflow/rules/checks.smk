rule checks_batch:
    """Compare the tables of every step with identities and independent routes."""
    input:
        tables=planned.reads("checks"),
    output:
        receipt=planned.receipt("checks"),  # for tables/checks/N0=*/*.nc
    log:
        planned.path("logs/checks/{job}.log"),
    priority: 1
    resources:
        **planned.resources("checks"),
    params:
        **planned.job("checks"),
        work=planned.work("checks"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.engine.checks.checker {params.job:q} >{log:q} 2>&1"


rule collect_checks:
    """Every residual with its tolerance."""
    input:
        manifest=planned.reads("collect_checks", "manifest"),
        residuals=planned.reads("collect_checks", "checks"),
        observables=planned.reads("collect_checks", "observables"),
        derived=planned.reads("collect_checks", "critical", "summary", "scaling_data", "scaling", "fits"),
    output:
        table=planned.path("checks.nc"),
        record=planned.record("collect_checks"),
    log:
        planned.path("logs/collect_checks.log"),
    localrule: True
    resources:
        **planned.resources("collect_checks"),
    params:
        **planned.job("collect_checks"),
    message:
        "Gathering the checks"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.checks.collect {params.job:q} >{log:q} 2>&1"


rule checks:
    """Fail if any residual is above its tolerance."""
    input:
        manifest=planned.reads("verdict", "manifest"),
        residuals=planned.reads("verdict", "collect_checks"),
    output:
        record=planned.record("verdict"),
    log:
        planned.path("logs/checks.log"),
    localrule: True
    resources:
        **planned.resources("verdict"),
    params:
        **planned.job("verdict"),
    message:
        "Judging the checks"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.checks.verdict {params.job:q} >{log:q} 2>&1"
