import threading
import time

import pytest

from spatial_stock.progress import report_for, side_by_side

SILENT = report_for("", None)


def test_jobs_overlap_and_answer_in_the_order_given():
    both_running = threading.Barrier(2, timeout=30)

    def job(answer):
        return lambda report: (both_running.wait(), answer)[1]

    assert side_by_side([(job("a"), SILENT), (job("b"), SILENT)], threads=2) == ["a", "b"]


def test_a_failure_stops_the_other_jobs_and_is_the_error_that_is_raised():
    started, steps = threading.Event(), []

    def long_job(report):
        started.set()
        for step in range(3000):
            report("working", None)
            steps.append(step)
            time.sleep(0.01)

    def failing_job(report):
        started.wait(30)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        side_by_side([(long_job, SILENT), (failing_job, SILENT)], threads=2)
    assert len(steps) < 3000
