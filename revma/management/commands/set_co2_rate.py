from argparse import ArgumentParser
from typing import Any

from common.files.numbers import Number
from revma.management.base import RevmaCommand
from tariffs.co2 import set_co2_rate


class Command(RevmaCommand):
    help = "Work out a year's CO₂ rate from the imported co2_future closing prices."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=int, choices=range(2000, 2100), metavar="YEAR")
        parser.add_argument("--emissions", required=True, help="The power sector's, in tonnes.")
        parser.add_argument("--generation", required=True, help="Thermal generation, in MWh.")

    def handle(self, *, year: int, emissions: str, generation: str, **_: Any) -> None:
        read = Number(places=2, minimum=1, maximum=10**10)
        rate = set_co2_rate(
            year=year, emissions=read(emissions), generation=read(generation), today=self.today
        )
        self.say(f"The CO₂ rate from {year}-01-01 is {rate} €/kWh.")
