from revma.management.base import DailyJobCommand


class Command(DailyJobCommand):
    help = "Review the deposits that are due."
