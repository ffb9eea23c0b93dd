from revma.management.base import DailyJobCommand


class Command(DailyJobCommand):
    help = "Write the direct debit file for the bills that are nearly due."
