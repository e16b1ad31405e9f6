rule archive:
    """The finished study as a BagIt bag."""
    input:
        study=study.reads("archive"),
    output:
        archive=study.path("study.tar"),
        record=study.record("archive"),
    log:
        study.path("logs/archive.log"),
    localrule: True
    resources:
        **study.resources("archive"),
    params:
        **study.job("archive"),
    message:
        "Packing the archive"
    shell:
        "{params.python:q} -P -m pqcore.steps.archive.compute {params.job:q} >{log:q} 2>&1"
