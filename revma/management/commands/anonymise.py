from revma.management.base import DailyJobCommand


class Command(DailyJobCommand):
    help = "Anonymise erased customers whose retention time is up."
