rule summary:
    """Onset, final peak, moments and Binder cumulant of every point."""
    input:
        manifest=planned.reads("summary", "manifest"),
        critical=planned.reads("summary", "critical"),
        pq=planned.reads("summary", "pq"),
    output:
        table=planned.path("summary.nc"),
        record=planned.record("summary"),
    log:
        planned.path("logs/summary.log"),
    priority: 2
    localrule: True
    resources:
        **planned.resources("summary"),
    params:
        **planned.job("summary"),
    message:
        "Gathering the summary"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.summary.compute {params.job:q} >{log:q} 2>&1"
