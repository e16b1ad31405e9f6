rule meq_batch:
    """m_eq and q, for as many points as fill a job."""
    input:
        critical=study.reads("meq", "critical"),
    output:
        receipt=study.receipt("meq"),  # for tables/meq/N0=*/*.nc
    log:
        study.path("logs/meq/{job}.log"),
    priority: 5
    resources:
        **study.resources("meq"),
    params:
        **study.config("sizes", "couplings", "points", "stages", "variables"),
        **study.job("meq"),
        work=study.work("meq"),
    message:
        "Computing {params.work}"
    shell:
        "{params.python:q} -P -m pqcore.steps.meq.compute {params.job:q} >{log:q} 2>&1"


rule meq:
    """Every meq table."""
    input:
        study.outputs("critical", "manifest", "meq"),
