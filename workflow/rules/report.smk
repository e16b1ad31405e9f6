# The figures of the sweep, of one point, of the optional steps, of the fits and of the scaling are a job each.
for drawing, titles in planned.figure_groups.items():

    rule:
        name:
            drawing
        input:
            planned.reads(drawing),
        output:
            png=[
                report(
                    planned.path(f"figures/{name}.png"),
                    caption="../report/figure.rst",
                    category="Figures",
                    labels={"figure": title},
                )
                for name, title in titles.items()
            ],
            pdf=[planned.path(f"figures/{name}.pdf") for name in titles],
            record=planned.record(drawing),
        log:
            planned.path(f"logs/{drawing}.log"),
        priority: 3 if drawing == "sweep_figures" else 1  # any new point changes these, while the others are reused
        localrule: True
        resources:
            **planned.resources(drawing),
        params:
            **planned.job(drawing),
        message:
            "Drawing figures"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.report.figures {params.job:q} >{log:q} 2>&1"


if planned.has("report"):

    rule report:
        """One page with the explorer, the figures, the fits, the checks and the settings."""
        input:
            manifest=planned.reads("report", "manifest"),
            checks=planned.reads("report", "collect_checks"),
            summary=planned.reads("report", "summary"),
            scaling=planned.reads("report", "scaling"),
            fits=planned.reads("report", "fits"),
            tables=planned.reads("report", *planned.table_steps),
            figures=planned.reads("report", *planned.figure_groups),
        output:
            page=report(planned.path("report.html"), caption="../report/page.rst", category="Report"),
            record=planned.record("report"),
        log:
            planned.path("logs/report.log"),
        localrule: True
        resources:
            **planned.resources("report"),
        params:
            **planned.job("report"),
        message:
            "Writing the report"
        shell:
            "{params.python:q} -P -m pqcore.running.job pqcore.report.page {params.job:q} >{log:q} 2>&1"
