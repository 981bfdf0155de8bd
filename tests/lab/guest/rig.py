"""What a scenario works with: primux, the recorder and the programs that draw."""

import json
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

RECORDER = Path("/sys/kernel/debug/recorder")
# Emulation is slow and the host may be busy, so waits end on a condition and have long limits.
PATIENCE_S = int(os.environ.get("LAB_PATIENCE_S", 60))
QUIET_S = 0.7
NOBODY = 65534

# What check.py must find on the panel; its `source_picture` has the keys.
Picture = dict[str, Any]


def wait(what: str, condition: Callable[[], object]) -> None:
    limit = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > limit:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.1)


def recorder(name: str) -> int:
    return int((RECORDER / name).read_text())


def line_is_high(line: int) -> bool:
    return bool(int((RECORDER / "levels").read_text(), 0) >> line & 1)


def descriptors(pid: int) -> dict[int, str]:
    """Each open descriptor of a process, and what it leads to."""
    found = {}
    for link in Path(f"/proc/{pid}/fd").iterdir():
        try:
            found[int(link.name)] = os.readlink(link)
        except FileNotFoundError:
            pass
    return found


def end(process: subprocess.Popen[str]) -> int:
    process.terminate()
    try:
        return process.wait(PATIENCE_S)
    finally:
        process.kill()


class Lab:
    """One scenario's processes and results."""

    def __init__(self, name: str) -> None:
        self.out = Path("/lab") / name
        self.out.mkdir()
        self.scratch = Path("/run") / f"lab-{name}"
        self.scratch.mkdir()
        self.scratch.chmod(0o777)
        self.cleanup = ExitStack()
        self.pictures: list[dict[str, Any]] = []

    def switch_on(self, name: str) -> None:
        """Sets one of the recorder's switches until the scenario ends."""
        (RECORDER / name).write_text("1")
        self.cleanup.callback((RECORDER / name).write_text, "0")

    def start(self, log: str, command: Sequence[object], **options: Any) -> subprocess.Popen[str]:
        with (self.out / log).open("a") as file:
            options = {"stdin": subprocess.PIPE, "stdout": file, "stderr": file, **options}
            process = subprocess.Popen([str(word) for word in command], text=True, **options)
        self.cleanup.callback(end, process)
        return process


Scenario = Callable[[Lab], None]


class Client:
    """client.c, on a card by its driver's name or on a process's `nth` descriptor of vkms."""

    def __init__(self, lab: Lab, card: str | int = "vkms", nth: int = 0) -> None:
        command = ["client", card]
        if isinstance(card, int):
            command.append(sorted(fd for fd, to in descriptors(card).items() if to == "/dev/dri/card0")[nth])
        self.process = lab.start("client.log", command, stdout=subprocess.PIPE)

    def __call__(self, command: str) -> list[str]:
        assert self.process.stdin and self.process.stdout
        print(command, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline().split()
        assert answer[-1:] == ["ok"], f"the client failed at `{command}`; see client.log"
        return answer[:-1]

    def mode(self, width: int, height: int, seed: int, fourcc: str = "XR24", hz: int = 60) -> Picture:
        self(f"mode {width} {height} {hz} {fourcc} {seed}")
        return {"client": [width, height, seed], "fourcc": fourcc}


class Primux:
    """`primux run`, or another `command`, with its bus traffic recorded from the start."""

    def __init__(
        self, lab: Lab, profile: str, *settings: str, prefix: Sequence[str] = (), command: Sequence[str] = ("run",)
    ) -> None:
        self.lab = lab
        # `settle` takes any traffic for a new picture.
        settings = ("panel.dbi.repaint=false", *settings)
        self.options = ["-p", profile, *(word for key in settings for word in ("--set", key))]
        for counter in ("length", "lost"):
            (RECORDER / counter).write_text("0")
        self.transfers = recorder("transfers0")
        places = {name: str(lab.scratch) for name in ("RUNTIME_DIRECTORY", "STATE_DIRECTORY")}
        self.env = {**os.environ, **places, "RUST_LOG": "info"}
        lab.cleanup.callback(self.save_recording)
        self.process = lab.start("primux.log", [*prefix, "primux", *command, *self.options], env=self.env)

    def save_recording(self) -> None:
        (self.lab.out / "bus.log").write_bytes((RECORDER / "log").read_bytes())
        assert recorder("lost") == 0, "the recorder's log overflowed"

    def log(self) -> str:
        text = (self.lab.out / "primux.log").read_text()
        assert self.process.poll() is None, f"primux has ended:\n{text}"
        return text

    def says(self, words: str, times: int = 1) -> None:
        wait(f"`{words}` in the log", lambda: self.log().count(words) >= times)

    def status(self) -> dict[str, Any]:
        return json.loads(subprocess.check_output(["primux", "ctl", "status", "--json"], env=self.env))

    def broker(self) -> int:
        pid = self.process.pid
        return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())

    def settle(self) -> None:
        """Waits until something new has gone to the panel, and then nothing more for a while."""
        before, since = self.transfers, time.monotonic()

        def quiet() -> bool:
            nonlocal since
            self.log()
            if (now := recorder("transfers0")) != self.transfers:
                self.transfers, since = now, time.monotonic()
            return self.transfers != before and time.monotonic() - since > QUIET_S

        wait("the panel to be drawn", quiet)

    def expect(self, label: str, picture: Picture, **more: Any) -> None:
        """Has the host check that the recording up to now shows `picture`."""
        moment = {"upto": recorder("length"), "at_ns": time.monotonic_ns()}
        self.lab.pictures.append({"label": label, "options": self.options, **moment, **picture, **more})

    def shows(self, label: str, picture: Picture, **more: Any) -> None:
        self.settle()
        self.expect(label, picture, **more)

    def stop(self, always_lit: bool = False) -> None:
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(PATIENCE_S) == 0, "primux did not exit with 0"
        self.expect("stopped", {}, dark=not always_lit)


class Weston:
    """Weston's desktop on a card: vkms is 0, and bochs 1. Its OpenGL renderer is slow here, but uses the cursor plane."""

    def __init__(self, lab: Lab, size: tuple[int, int], colour: str, gl: bool = False, card: int = 0) -> None:
        self.lab, (width, height) = lab, size
        home = lab.scratch / "weston"
        home.mkdir(0o700, exist_ok=True)
        across = f"{width} {width + 8} {width + 16} {width + 24}"
        down = f"{height} {height + 2} {height + 4} {height + 6}"
        (home / "weston.ini").write_text(
            "[core]\nrequire-input=false\nidle-time=0\n[input-method]\npath=\n"
            f"[shell]\nstartup-animation=none\nclock-format=none\nbackground-color=0xff{colour}\n"
            "background-image=/usr/share/weston/wayland.png\nbackground-type=centered\n"
            f"[output]\nname=Virtual-{card + 1}\nmode=5.00 {across} {down} +hsync +vsync\n"
        )
        self.env = {**os.environ, "XDG_RUNTIME_DIR": str(home), "WAYLAND_DISPLAY": "lab"}
        command = ["weston", "--backend=drm-backend.so", f"--drm-device=card{card}", "--tty=1", "--debug"]
        command += ["-c", str(home / "weston.ini"), "-S", "lab", *([] if gl else ["--use-pixman"])]
        self.process = lab.start("weston.log", command, env=self.env)
        wait("weston's socket", lambda: self.running() and (home / "lab").exists())
        # A blank screen packs into far less than the logo does.
        wait("the desktop", lambda: self.running() and len(self.capture()) > 5000)

    def running(self) -> bool:
        assert self.process.poll() is None, "weston has ended; see weston.log"
        return True

    def capture(self) -> bytes:
        subprocess.run(["weston-screenshooter"], env=self.env, cwd=self.lab.scratch, check=True, timeout=PATIENCE_S)
        (file,) = self.lab.scratch.glob("wayland-screenshot*")
        png = file.read_bytes()
        file.unlink()
        return png

    def screenshot(self, name: str) -> Picture:
        """Weston's own word on what it shows."""
        (self.lab.out / f"{name}.png").write_bytes(self.capture())
        return {"file": f"{name}.png"}


class Sway:
    """Sway with no card, as an ordinary user."""

    def __init__(self, lab: Lab) -> None:
        self.lab, self.home = lab, lab.scratch / "sway"
        self.home.mkdir(0o700)
        os.chown(self.home, NOBODY, NOBODY)
        config = self.home / "config"
        config.write_text("xwayland disable\noutput * bg /usr/share/weston/wayland.png center #107080\n")
        headless = {"WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman", "WLR_LIBINPUT_NO_DEVICES": "1"}
        self.env = {**os.environ, **headless, "XDG_RUNTIME_DIR": str(self.home)}
        process = self.start("sway.log", ["sway", "-c", config])
        wait("sway's socket", lambda: process.poll() is not None or (self.home / "wayland-1").exists())
        assert process.poll() is None, "sway has ended; see sway.log"
        self.env["WAYLAND_DISPLAY"] = "wayland-1"

    def start(self, log: str, command: Sequence[object]) -> subprocess.Popen[str]:
        return self.lab.start(log, command, env=self.env, user=NOBODY, group=NOBODY, extra_groups=[])

    def screenshot(self, name: str) -> Picture:
        """What grim reads, once the wallpaper is up: a blank screen packs into far less."""
        file = self.lab.out / f"{name}.png"
        wait("the desktop", lambda: file.write_bytes(subprocess.check_output(["grim", "-c", "-"], env=self.env)) > 3000)
        return {"file": file.name}
