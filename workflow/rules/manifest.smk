rule manifest:
    """The index of the current study, which open_study reads. It records the whole config."""
    input:
        critical=study.reads("manifest", "critical"),
    output:
        manifest=update(study.path("study.json")),
        record=study.record("manifest"),
    log:
        study.path("logs/manifest.log"),
    priority: 5
    localrule: True
    resources:
        **study.resources("manifest"),
    params:
        **study.job("manifest"),
    message:
        "Indexing the study"
    shell:
        "{params.python:q} -P -m pqcore.steps.manifest.compute {params.job:q} >{log:q} 2>&1"
