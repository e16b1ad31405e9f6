rule checks_batch:
    """Compare the tables of every step with identities and independent routes."""
    input:
        tables=study.reads("checks"),
    output:
        receipt=study.receipt("checks"),  # for tables/checks/N0=*/*.nc
    log:
        study.path("logs/checks/{job}.log"),
    priority: 1
    resources:
        **study.resources("checks"),
    params:
        **study.job("checks"),
        work=study.work("checks"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.steps.checks.compute {params.job:q} >{log:q} 2>&1"


rule collect_checks:
    """Every residual with its tolerance."""
    input:
        manifest=study.reads("collect_checks", "manifest"),
        residuals=study.reads("collect_checks", "checks"),
        observables=study.reads("collect_checks", "observables"),
        findings=study.reads("collect_checks", "critical", "summary", "scaling_data", "scaling"),
    output:
        table=study.path("checks.nc"),
        record=study.record("collect_checks"),
    log:
        study.path("logs/collect_checks.log"),
    localrule: True
    resources:
        **study.resources("collect_checks"),
    params:
        **study.job("collect_checks"),
    message:
        "Gathering the checks"
    shell:
        "{params.python:q} -P -m pqcore.steps.checks.collect {params.job:q} >{log:q} 2>&1"


rule checks:
    """Fail if any residual is above its tolerance."""
    input:
        manifest=study.reads("verdict", "manifest"),
        residuals=study.reads("verdict", "collect_checks"),
    output:
        record=study.record("verdict"),
    log:
        study.path("logs/checks.log"),
    localrule: True
    resources:
        **study.resources("verdict"),
    params:
        **study.job("verdict"),
    message:
        "Judging the checks"
    shell:
        "{params.python:q} -P -m pqcore.steps.checks.verdict {params.job:q} >{log:q} 2>&1"
