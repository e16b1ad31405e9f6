if planned.has("observables"):

    rule observables_batch:
        """The user's own functions. They see every variable: from the tables where stored, and else computed."""
        input:
            critical=planned.reads("observables", "critical"),
            tables=planned.reads("observables"),
        output:
            receipt=planned.receipt("observables"),  # for tables/observables/N0=*/*.nc
        log:
            planned.path("logs/observables/{job}.log"),
        priority: 7
        resources:
            **planned.resources("observables"),
        params:
            **planned.job("observables"),
            work=planned.work("observables"),
        message:
            "Computing {params.work}"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.steps.observables.compute {params.job:q} >{log:q} 2>&1"

    rule observables:
        """Every table of observables."""
        input:
            planned.outputs("critical", "manifest", "observables"),
