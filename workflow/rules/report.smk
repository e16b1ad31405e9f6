# The figures of the sweep, of one point, of the optional steps and of the scaling are a job each.
for drawing, titles in study.figure_groups.items():

    rule:
        name:
            drawing
        input:
            study.reads(drawing),
        output:
            png=[
                report(
                    study.path(f"figures/{name}.png"),
                    caption="../report/figure.rst",
                    category="Figures",
                    labels={"figure": title},
                )
                for name, title in titles.items()
            ],
            pdf=[study.path(f"figures/{name}.pdf") for name in titles],
            record=study.record(drawing),
        log:
            study.path(f"logs/{drawing}.log"),
        priority: 1
        localrule: True
        resources:
            **study.resources(drawing),
        params:
            **study.config("report"),
            **study.job(drawing),
        message:
            "Drawing figures"
        shell:
            "{params.python:q} -P -m pqcore.steps.report.draw {params.job:q} >{log:q} 2>&1"


if study.has("report"):

    rule report:
        """One page with the settings, fits, figures and checks."""
        input:
            manifest=study.reads("report", "manifest"),
            checks=study.reads("report", "collect_checks"),
            scaling=study.reads("report", "scaling"),
            figures=study.reads("report", *study.figure_groups),
        output:
            page=report(study.path("report.html"), caption="../report/page.rst", category="Report"),
            record=study.record("report"),
        log:
            study.path("logs/report.log"),
        localrule: True
        resources:
            **study.resources("report"),
        params:
            **study.config("report"),
            **study.job("report"),
        message:
            "Writing the report"
        shell:
            "{params.python:q} -P -m pqcore.steps.report.page {params.job:q} >{log:q} 2>&1"
