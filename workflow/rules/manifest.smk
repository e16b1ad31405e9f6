rule manifest:
    """The index of the current study, which open_study reads. It records the whole config."""
    input:
        critical=planned.reads("manifest", "critical"),
    output:
        manifest=update(planned.path("study.json")),
        record=planned.record("manifest"),
    log:
        planned.path("logs/manifest.log"),
    priority: 8
    localrule: True
    resources:
        **planned.resources("manifest"),
    params:
        **planned.job("manifest"),
    message:
        "Indexing the study"
    shell:
        "{params.python:q} -P -m pqcore.running.job pqcore.steps.manifest {params.job:q} >{log:q} 2>&1"
