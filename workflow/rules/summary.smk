rule summary:
    """Onset, final peak, moments and Binder cumulant of every point."""
    input:
        manifest=study.read_by("summary", products=["manifest"]),
        pq=study.read_by("summary", stages=["pq"]),
    output:
        table=study.path("summary.nc"),
        record=study.record("summary"),
    log:
        study.path("logs/summary.log"),
    localrule: True
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources("summary"),
    params:
        **study.product_params("summary"),
    message:
        "Gathering the summary"
    shell:
        study.command
