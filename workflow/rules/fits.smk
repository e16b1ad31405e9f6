if planned.has("fits"):

    rule fits:
        """Power laws, crossings and collapses of the scalars that the config names."""
        input:
            scalars=planned.reads("fits"),
        output:
            table=planned.path("fits.nc"),
            record=planned.record("fits"),
        log:
            planned.path("logs/fits.log"),
        priority: 2
        localrule: True
        resources:
            **planned.resources("fits"),
        params:
            **planned.job("fits"),
        message:
            "Fitting the scalars"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.steps.fits.compute {params.job:q} >{log:q} 2>&1"
