rule pq_batch:
    """The PQ distribution, its path weights, its peak and the scalars."""
    input:
        critical=planned.reads("pq", "critical"),
        meq=planned.reads("pq", "meq"),  # if `variables` has m_eq; otherwise the job computes q
    output:
        receipt=planned.receipt("pq"),  # for tables/pq/N0=*/*.nc
    log:
        planned.path("logs/pq/{job}.log"),
    priority: 6
    resources:
        **planned.resources("pq"),
    params:
        **planned.job("pq"),
        work=planned.work("pq"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.pq.compute {params.job:q} >{log:q} 2>&1"


rule pq:
    """Every pq table."""
    input:
        planned.outputs("critical", "manifest", "meq", "pq"),
