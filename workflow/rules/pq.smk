rule pq_batch:
    """The PQ distribution, its path weights, its peak and the scalars."""
    input:
        critical=study.reads("pq", "critical"),
        meq=study.reads("pq", "meq"),  # if `variables` has m_eq; otherwise the job computes q
    output:
        receipt=study.receipt("pq"),  # for tables/pq/N0=*/*.nc
    log:
        study.path("logs/pq/{job}.log"),
    priority: 4
    resources:
        **study.resources("pq"),
    params:
        **study.config("stages", "variables"),
        **study.job("pq"),
        work=study.work("pq"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.steps.pq.compute {params.job:q} >{log:q} 2>&1"


rule pq:
    """Every pq table."""
    input:
        study.outputs("critical", "manifest", "meq", "pq"),
