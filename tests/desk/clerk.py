"""A member of staff at the back office, through the test client."""

from django.contrib.admin.utils import quote
from django.test import Client
from django.urls import reverse

from revma.backoffice.links import page_of
from tests.reading import text_in


def text_of(response):
    return text_in(response.text)


def address_of(record, operation):
    meta = record._meta
    return reverse(f"admin:{meta.app_label}_{meta.model_name}_{operation}", args=[quote(record.pk)])


class Clerk(Client):
    def __init__(self, user, language="en"):
        super().__init__(headers={"Accept-Language": language})
        self.user = user
        self.force_login(user)

    def reads(self, where, **query):
        response = self.get(where if isinstance(where, str) else page_of(where), query, follow=True)
        assert response.status_code == 200
        return text_of(response)

    def does(self, operation, record, **form):
        return self.post(address_of(record, operation), form, follow=True)

    def is_told(self, operation, record, **form):
        return messages_in(self.does(operation, record, **form))

    def listed(self, address, **query):
        return list(self.get(address, query).context["cl"].result_list)


def messages_in(response):
    return [str(each).replace("\xa0", " ") for each in response.context["messages"]]
