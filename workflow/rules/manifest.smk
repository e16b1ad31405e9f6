rule manifest:
    """The index of the current study, which open_study reads."""
    input:
        critical=study.read_by("manifest", products=["critical"]),
    output:
        manifest=study.path("study.json"),
        record=study.record("manifest"),
    log:
        study.path("logs/manifest.log"),
    localrule: True
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources("manifest"),
    params:
        **study.product_params("manifest"),
    message:
        "Indexing the study"
    shell:
        study.command
