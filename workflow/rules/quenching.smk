# pq, rq and each optional step that is switched on read the meq tables in the same way.
# Each gets a rule <step>_batch for one batch, and a target <step> for all of them.
for step in study.stages_after_meq:

    rule:
        name:
            f"{step}_batch"
        input:
            meq=study.table_inputs,
        output:
            **study.table_outputs(step),
        log:
            study.table_log(step),
        wildcard_constraints:
            batch=study.batches(step),
        priority: 1 if step == "rq" else 2
        conda:
            "../envs/pqcore.yaml"
        threads: 1
        resources:
            **study.resources(),
        params:
            **study.table_params(),
        message:
            "Computing {output.table}"
        shell:
            study.command

    rule:
        name:
            step
        input:
            study.pending("meq", step),
            study.product("critical", "manifest"),
        message:
            f"The {step} tables are complete"
