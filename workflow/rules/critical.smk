# Only Curie-Weiss has a critical coupling that pqcore knows.
if planned.has("critical"):

    rule critical:
        """j_crit of every size."""
        output:
            table=planned.path("critical.nc"),
            record=planned.record("critical"),
        log:
            planned.path("logs/critical.log"),
        priority: 9
        localrule: True
        resources:
            **planned.resources("critical"),
        params:
            **planned.job("critical"),
        message:
            "Estimating the critical couplings"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.steps.critical.compute {params.job:q} >{log:q} 2>&1"
