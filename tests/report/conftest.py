import pytest

from tests.report.browser import Report, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser):
    reports = []

    def open_report(results, **options):
        reports.append(Report(browser, results / "report.html", **options))
        return reports[-1]

    yield open_report
    for report in reports:
        report.page.close()
        assert not report.faults
