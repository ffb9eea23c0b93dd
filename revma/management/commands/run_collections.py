from revma.management.base import DailyJobCommand


class Command(DailyJobCommand):
    help = "Send reminders, propose collection steps and issue closing statements."
