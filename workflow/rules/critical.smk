rule critical:
    """j_crit of every size."""
    output:
        table=study.path("critical.nc"),
        record=study.record("critical"),
    log:
        study.path("logs/critical.log"),
    localrule: True
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources("critical"),
    params:
        **study.product_params("critical"),
    message:
        "Estimating the critical couplings"
    shell:
        study.command
