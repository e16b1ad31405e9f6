if planned.has("scaling_data"):

    rule scaling_data:
        """Exact values at every scaling size, without tables."""
        output:
            table=planned.path("scaling_data.nc"),
            record=planned.record("scaling_data"),
        log:
            planned.path("logs/scaling_data.log"),
        priority: 2
        localrule: True
        resources:
            **planned.resources("scaling_data"),
        params:
            **planned.job("scaling_data"),
        message:
            "Computing the scaling data"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.steps.scaling_data.compute {params.job:q} >{log:q} 2>&1"


if planned.has("scaling"):

    rule scaling:
        """The finite-size scaling: the paper's fits, or the limits of the peaks within `critical.between`."""
        input:
            peaks=planned.reads("scaling", "manifest", "peak_search"),
            data=planned.reads("scaling", "scaling_data"),
            summary=planned.reads("scaling", "summary"),
        output:
            table=planned.path("scaling.nc"),
            record=planned.record("scaling"),
        log:
            planned.path("logs/scaling.log"),
        priority: 2
        localrule: True
        resources:
            **planned.resources("scaling"),
        params:
            **planned.job("scaling"),
        message:
            "Fitting the scaling laws"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.steps.scaling.compute {params.job:q} >{log:q} 2>&1"
