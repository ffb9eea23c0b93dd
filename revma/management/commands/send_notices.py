from revma.management.base import DailyJobCommand


class Command(DailyJobCommand):
    help = "Send reading reminders, renewal notices and price alerts."
