"""Print the oldest version of each package that setup.cfg allows, as requirements for pip."""

import configparser

config = configparser.ConfigParser()
config.read("setup.cfg", encoding="utf-8")
needs = config["options"]["install_requires"] + config["options.extras_require"]["test"]
print(needs.replace(">=", "=="))
# The oldest matplotlib calls names that later versions of pyparsing warn about.
print("pyparsing<3.1")
