rule meq_batch:
    """m_eq and q for one batch of couplings."""
    input:
        critical=study.critical_input,
    output:
        **study.table_outputs("meq"),
    log:
        study.table_log("meq"),
    wildcard_constraints:
        batch=study.batches("meq"),
    priority: 3  # the long jobs go first, so that the short ones fill the end of a run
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


rule meq:
    """Every m_eq table."""
    input:
        study.pending("meq"),
        study.product("critical", "manifest"),
    message:
        "The meq tables are complete"
