if study.has("observables"):

    rule observables_batch:
        """The user's own functions. They see every variable: from the tables where stored, and else computed."""
        input:
            critical=study.reads("observables", "critical"),
            tables=study.reads("observables"),
        output:
            receipt=study.receipt("observables"),  # for tables/observables/N0=*/*.nc
        log:
            study.path("logs/observables/{job}.log"),
        priority: 2
        resources:
            **study.resources("observables"),
        params:
            **study.config("observables", "stages"),
            **study.job("observables"),
            work=study.work("observables"),
        message:
            "Computing {params.work}"
        shell:
            "{params.python:q} -P -m pqcore.steps.observables.compute {params.job:q} >{log:q} 2>&1"

    rule observables:
        """Every table of observables."""
        input:
            study.outputs("critical", "manifest", "observables"),
