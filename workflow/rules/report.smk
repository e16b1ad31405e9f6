if study.has("report"):

    rule report:
        """The page, and each figure as PNG and PDF."""
        input:
            study=study.read_by("report", products=["manifest", "summary", "scaling", "collect_checks"]),
            tables=study.read_by("report", stages=study.stages),
        output:
            page=report(study.path("report.html"), caption="../report/page.rst", category="Report"),
            png=[
                report(
                    study.path(f"figures/{name}.png"),
                    caption="../report/figure.rst",
                    category="Figures",
                    labels={"figure": title},
                )
                for name, title in study.figures.items()
            ],
            pdf=[study.path(f"figures/{name}.pdf") for name in study.figures],
            record=study.record("report"),
        log:
            study.path("logs/report.log"),
        localrule: True
        conda:
            "../envs/pqcore.yaml"
        threads: 1
        resources:
            **study.resources("report"),
        params:
            **study.product_params("report"),
        message:
            "Drawing the report"
        shell:
            study.command
