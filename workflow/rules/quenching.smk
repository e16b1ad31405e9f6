# pq, rq and each optional stage that is switched on read the meq tables in the same way.
# Each gets a rule <stage>_batch for one batch, and a target <stage> for all of them.
for stage in study.stages_after_meq:

    rule:
        name:
            f"{stage}_batch"
        input:
            meq=study.table_inputs,
        output:
            **study.table_outputs(stage),
        log:
            study.table_log(stage),
        wildcard_constraints:
            batch=study.batches(stage),
        priority: 1 if stage == "rq" else 2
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
            stage
        input:
            study.pending("meq", stage),
            study.product("critical", "manifest"),
        message:
            f"The {stage} tables are complete"
