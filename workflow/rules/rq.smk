rule rq_batch:
    """The stationary distributions and the spectrum of RQ."""
    input:
        critical=study.reads("rq", "critical"),
        meq=study.reads("rq", "meq"),  # if `variables` has m_eq; otherwise the job computes q
    output:
        receipt=study.receipt("rq"),  # for tables/rq/N0=*/*.nc
    log:
        study.path("logs/rq/{job}.log"),
    priority: 3
    resources:
        **study.resources("rq"),
    params:
        **study.config("stages", "variables"),
        **study.job("rq"),
        work=study.work("rq"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.steps.rq.compute {params.job:q} >{log:q} 2>&1"


rule rq:
    """Every rq table."""
    input:
        study.outputs("critical", "manifest", "meq", "rq"),
