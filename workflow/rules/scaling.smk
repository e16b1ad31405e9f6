if study.has("scaling"):

    rule scaling_data:
        """Exact values at every scaling size, without tables."""
        output:
            table=study.path("scaling_data.nc"),
            record=study.record("scaling_data"),
        log:
            study.path("logs/scaling_data.log"),
        priority: 2
        localrule: True
        resources:
            **study.resources("scaling_data"),
        params:
            **study.config("critical", "scaling.sizes"),
            **study.job("scaling_data"),
        message:
            "Computing the scaling data"
        shell:
            "{params.python:q} -P -m pqcore.steps.scaling.data {params.job:q} >{log:q} 2>&1"

    rule scaling:
        """The finite-size scaling fits."""
        input:
            data=study.reads("scaling", "scaling_data"),
            summary=study.reads("scaling", "summary"),
        output:
            table=study.path("scaling.nc"),
            record=study.record("scaling"),
        log:
            study.path("logs/scaling.log"),
        priority: 2
        localrule: True
        resources:
            **study.resources("scaling"),
        params:
            **study.config("critical", "scaling.fit_window"),
            **study.job("scaling"),
        message:
            "Fitting the scaling laws"
        shell:
            "{params.python:q} -P -m pqcore.steps.scaling.fit {params.job:q} >{log:q} 2>&1"
