rule archive:
    """The finished study as a BagIt bag."""
    input:
        study=study.read_by("archive", study.products, study.stages),
    output:
        archive=study.path("study.tar"),
        record=study.record("archive"),
    log:
        study.path("logs/archive.log"),
    localrule: True
    conda:
        "../envs/pqcore.yaml"
    threads: 1
    resources:
        **study.resources("archive"),
    params:
        **study.product_params("archive"),
    message:
        "Packing the archive"
    shell:
        study.command
