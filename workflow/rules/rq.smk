rule rq_batch:
    """The stationary distributions and the spectrum of RQ."""
    input:
        critical=planned.reads("rq", "critical"),
        meq=planned.reads("rq", "meq"),  # if `variables` has m_eq; otherwise the job computes q
    output:
        receipt=planned.receipt("rq"),  # for tables/rq/N0=*/*.nc
    log:
        planned.path("logs/rq/{job}.log"),
    priority: 5
    resources:
        **planned.resources("rq"),
    params:
        **planned.job("rq"),
        work=planned.work("rq"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.rq.compute {params.job:q} >{log:q} 2>&1"


rule rq:
    """Every rq table."""
    input:
        planned.outputs("critical", "manifest", "meq", "rq"),
