from celery import shared_task
from django.utils import timezone

from customers.mail import notices


@shared_task
def send_notice(notice_id: int) -> None:
    notices.send(notice_id, today=timezone.localdate())


@shared_task
def send_in_turn(notice_id: int) -> None:
    notices.send_in_turn(notice_id, today=timezone.localdate())
