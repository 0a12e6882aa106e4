"""What becomes of an error in the background."""

import pytest
from basinwise.core import InputError
from qgis.core import QgsApplication
from qgis.PyQt.QtTest import QTest


@pytest.fixture
def fail_with(qgis):
    """Raises an error in a task, and returns what the user is told and what is logged."""
    from basinwise.ui.tasks import Latest

    said, logged = [], []

    def record(message, tag, level):
        if tag == "Basinwise":
            logged.append(message)

    def fail(error):
        def faulty_work(progress):
            raise error

        latest = Latest("Working", said.append)
        latest.start(faulty_work, said.append)
        for _ in range(1000):
            QTest.qWait(10)
            if not latest.busy:
                break
        return "".join(said), "".join(logged)

    QgsApplication.messageLog().messageReceived.connect(record)
    yield fail
    QgsApplication.messageLog().messageReceived.disconnect(record)


def test_an_unexpected_error_leaves_its_traceback_in_the_log(fail_with):
    said, logged = fail_with(KeyError("gauge"))
    assert "Traceback" in logged
    assert "faulty_work" in logged
    assert "KeyError" in said
    assert "Log Messages" in said


def test_a_refusal_is_told_in_its_own_words_and_not_logged(fail_with):
    assert fail_with(InputError("Choose a field.")) == ("Choose a field.", "")
