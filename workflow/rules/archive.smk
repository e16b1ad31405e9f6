rule archive:
    """The finished study as a BagIt bag."""
    input:
        study=planned.reads("archive"),
    output:
        archive=planned.path("study.tar"),
        record=planned.record("archive"),
    log:
        planned.path("logs/archive.log"),
    localrule: True
    resources:
        **planned.resources("archive"),
    params:
        **planned.job("archive"),
    message:
        "Packing the archive"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.archive {params.job:q} >{log:q} 2>&1"
