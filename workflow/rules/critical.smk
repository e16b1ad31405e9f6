# The config has `critical.between`.
if planned.has("peak_search"):

    rule peak_search_batch:
        """The peak of the susceptibility, for as many sizes and values of the parameters as fill a job."""
        output:
            receipt=planned.receipt("peak_search"),  # for tables/peak_search/N0=*/*.nc
        log:
            planned.path("logs/peak_search/{job}.log"),
        priority: 10
        resources:
            **planned.resources("peak_search"),
        params:
            **planned.job("peak_search"),
            work=planned.work("peak_search"),
        message:
            "Computing {params.work}"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.steps.peak_search.compute {params.job:q} >{log:q} 2>&1"


# Without those searches, only Curie-Weiss has a critical coupling that pqcore knows.
if planned.has("critical"):

    rule critical:
        """j_crit of every size."""
        input:
            peaks=planned.reads("critical", "peak_search"),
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
