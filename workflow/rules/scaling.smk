if study.has("scaling"):

    rule scaling_data:
        """Exact values at every scaling size, without tables."""
        output:
            table=study.path("scaling_data.nc"),
            record=study.record("scaling_data"),
        log:
            study.path("logs/scaling_data.log"),
        localrule: True
        conda:
            "../envs/pqcore.yaml"
        threads: 1
        resources:
            **study.resources("scaling_data"),
        params:
            **study.product_params("scaling_data"),
        message:
            "Computing the scaling data"
        shell:
            study.command

    rule scaling:
        """The finite-size scaling fits."""
        input:
            data=study.read_by("scaling", products=["scaling_data"]),
            summary=study.read_by("scaling", products=["summary"]),
        output:
            table=study.path("scaling.nc"),
            record=study.record("scaling"),
        log:
            study.path("logs/scaling.log"),
        localrule: True
        conda:
            "../envs/pqcore.yaml"
        threads: 1
        resources:
            **study.resources("scaling"),
        params:
            **study.product_params("scaling"),
        message:
            "Fitting the scaling laws"
        shell:
            study.command
