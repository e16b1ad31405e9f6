rule summary:
    """Onset, final peak, moments and Binder cumulant of every point."""
    input:
        manifest=study.reads("summary", "manifest"),
        critical=study.reads("summary", "critical"),
        pq=study.reads("summary", "pq"),
    output:
        table=study.path("summary.nc"),
        record=study.record("summary"),
    log:
        study.path("logs/summary.log"),
    priority: 2
    localrule: True
    resources:
        **study.resources("summary"),
    params:
        **study.job("summary"),
    message:
        "Gathering the summary"
    shell:
        "{params.python:q} -P -m pqcore.steps.summary.compute {params.job:q} >{log:q} 2>&1"
