"""A customer who pays online, and what the gateway and the clock then do."""

import re
from datetime import timedelta

import time_machine
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from billing import tasks
from tests.supplier import run_queued_tasks


class Customer:
    def __init__(self, supplier, contract, viva):
        self.contract, self.viva, self.client = contract, viva, Client()
        self.client.force_login(supplier.login(contract))
        self.client.cookies["django_language"] = "en"
        self.url = reverse("pay", args=[contract.pk])

    def order(self, **form):
        page = self.client.post(self.url, form or {"offered": "75.13"})
        return re.search(r"ref=(\d+)", page["Refresh"])[1]

    def come_back(self, code, name=""):
        return self.client.get(reverse("pay_result"), {"s": code, "t": name}).text

    def pay(self, **form):
        name = self.viva.pay(code := self.order(**form))
        self.come_back(code, name)
        return name


def later(**time):
    """Let time pass, and the sweep run."""
    with time_machine.travel(timezone.now() + timedelta(**time)):
        tasks.sweep()
        run_queued_tasks()


def hook(body):
    answer = Client(enforce_csrf_checks=True).post(reverse("pay_webhook"), body, "application/json")
    run_queued_tasks()
    return answer.status_code
