from customers.models.applications import Application, ApplicationDocument
from customers.models.contracts import Contract, Enrolment, SocialStatus, Supply, TermsChange
from customers.models.figures import DatedFigure
from customers.models.intervals import IntervalReading, MeterDay
from customers.models.log import LoggedValues
from customers.models.mail import MailPause, MailTally, MailTurn, Notice, Outgoing
from customers.models.metering import Meter, OperatorEstimate, Reading
from customers.models.notes import Note
from customers.models.papers import Paper
from customers.models.people import Access, Consent, Customer, User

__all__ = [
    "Access",
    "Application",
    "ApplicationDocument",
    "Consent",
    "Contract",
    "Customer",
    "DatedFigure",
    "Enrolment",
    "IntervalReading",
    "LoggedValues",
    "MailPause",
    "MailTally",
    "MailTurn",
    "Meter",
    "MeterDay",
    "Note",
    "Notice",
    "OperatorEstimate",
    "Outgoing",
    "Paper",
    "Reading",
    "SocialStatus",
    "Supply",
    "TermsChange",
    "User",
]
