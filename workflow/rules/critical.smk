rule critical:
    """j_crit of every size."""
    output:
        table=study.path("critical.nc"),
        record=study.record("critical"),
    log:
        study.path("logs/critical.log"),
    priority: 6
    localrule: True
    resources:
        **study.resources("critical"),
    params:
        **study.config("sizes", "critical"),
        **study.job("critical"),
    message:
        "Estimating the critical couplings"
    shell:
        "{params.python:q} -P -m pqcore.steps.critical.compute {params.job:q} >{log:q} 2>&1"
