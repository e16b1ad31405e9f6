# Each optional step that the config switches on gets a rule <step>_batch, and a target <step>.
for step in study.further_steps:

    rule:
        name:
            f"{step}_batch"
        input:
            critical=study.reads(step, "critical"),
            meq=study.reads(step, "meq"),
        output:
            receipt=study.receipt(step),  # for tables/<step>/N0=*/*.nc
        log:
            study.path(f"logs/{step}/{{job}}.log"),
        priority: 3
        resources:
            **study.resources(step),
        params:
            **study.config("stages", "propagators", step),
            **study.job(step),
            module=f"pqcore.steps.{step}.compute",
            work=study.work(step),
        message:
            "Computing {params.work}"
        shell:
            "{params.python:q} -P -m {params.module} {params.job:q} >{log:q} 2>&1"

    rule:
        name:
            step
        input:
            study.outputs("critical", "manifest", "meq", step),
