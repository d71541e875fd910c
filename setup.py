"""Hand the facts in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

settings = ConfigParser()
settings.read(Path(__file__).with_name("settings.ini"), encoding="utf-8")
package = settings["package"]


def lines(value: str) -> list[str]:
    return value.strip().splitlines()


setup(
    description=package["description"],
    install_requires=lines(package["requirements"]),
    extras_require={name: lines(value) for name, value in settings["extras"].items()},
    entry_points={"console_scripts": lines(package["console_scripts"])},
)
