"""Runs scenarios inside the guest. Each leaves /lab/NAME/result.json for check.py."""

import inspect
import json
import sys
import time
import traceback
from pathlib import Path

import capture
import console
import inputs
import panels
import screens
import tools
from rig import Lab, Scenario

SCENARIOS: dict[str, Scenario] = {
    function.__name__.replace("_", "-"): function
    for module in (panels, screens, console, capture, inputs, tools)
    for function in module.SCENARIOS
}


def run(name: str) -> None:
    started, error = time.monotonic(), None
    lab = Lab(name)
    try:
        with lab.cleanup:
            SCENARIOS[name](lab)
    except Exception:  # one scenario's failure must not cost the others their run
        error = traceback.format_exc()
    (lab.out / "result.json").write_text(json.dumps({"error": error, "pictures": lab.pictures}))
    print(f"{'failed' if error else 'ran':6} {name} in {time.monotonic() - started:.0f} s")


def main(arguments: list[str]) -> None:
    if arguments == ["--list"]:
        for name, function in SCENARIOS.items():
            print(f"{name:16}{inspect.getdoc(function)}")
    elif arguments[0] == "--names":
        if unknown := set(arguments[1:]) - set(SCENARIOS):
            sys.exit(f"lab: no scenario {', '.join(unknown)}; there are {', '.join(SCENARIOS)}")
        print(*arguments[1:] or SCENARIOS)
    else:
        # On a busy host the guest can hang, most likely where vkms cancels its vblank timer under a
        # lock that the timer waits for. So an idle vblank is left running.
        Path("/sys/module/drm/parameters/vblankoffdelay").write_text("0")
        for name in arguments:
            run(name)


main(sys.argv[1:])
