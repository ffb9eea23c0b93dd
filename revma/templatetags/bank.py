from django import template

from billing.payments.bank.own_words import bank_text

register = template.Library()
register.filter(bank_text)
