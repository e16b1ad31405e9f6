# Each optional step that the config switches on gets a rule <step>_batch, and a target <step>.
for step in planned.further_steps:

    rule:
        name:
            f"{step}_batch"
        input:
            critical=planned.reads(step, "critical"),
            meq=planned.reads(step, "meq"),
        output:
            receipt=planned.receipt(step),  # for tables/<step>/N0=*/*.nc
        log:
            planned.path(f"logs/{step}/{{job}}.log"),
        priority: 5
        resources:
            **planned.resources(step),
        params:
            **planned.job(step),
            module=f"pqcore.steps.{step}.compute",
            work=planned.work(step),
        message:
            "Computing {params.work}"
        shell:
            "{params.python:q} -P -m pqcore.running.job {params.module} {params.job:q} >{log:q} 2>&1"

    rule:
        name:
            step
        input:
            planned.outputs("critical", "manifest", "meq", step),
