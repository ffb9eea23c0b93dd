import time

import pytest
from django.db import OperationalError

from billing.jobs import leases
from billing.models import Lease


@pytest.mark.django_db(transaction=True)
def test_a_worker_that_lives_keeps_its_lease_however_long_the_work(settings):
    settings.REVMA_SWEEP_SECONDS = 0.2  # So a lease lasts one second.
    done = []

    def slow_work():
        time.sleep(1.5)
        leases.attempt("sample", lambda: done.append("a second worker"), give_up=done.append)
        done.append("the first")

    leases.attempt("sample", slow_work, give_up=done.append)
    assert (done, Lease.objects.count()) == (["the first"], 0)


def test_a_lost_connection_is_tried_again_but_a_fault_in_the_work_is_not(db):
    errors, given_up = [OperationalError(), ValueError()], []

    def work():
        raise errors.pop(0)

    leases.attempt("sample", work, give_up=given_up.append)
    assert given_up == []
    leases.attempt("sample", work, give_up=given_up.append)
    assert (given_up, Lease.objects.count()) == (["ValueError"], 0)
