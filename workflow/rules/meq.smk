rule meq_batch:
    """m_eq and q, for as many points as fill a job."""
    input:
        critical=planned.reads("meq", "critical"),
    output:
        receipt=planned.receipt("meq"),  # for tables/meq/N0=*/*.nc
    log:
        planned.path("logs/meq/{job}.log"),
    priority: 4
    resources:
        **planned.resources("meq"),
    params:
        **planned.job("meq"),
        work=planned.work("meq"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.meq.compute {params.job:q} >{log:q} 2>&1"


rule meq:
    """Every meq table."""
    input:
        planned.outputs("critical", "manifest", "meq"),
