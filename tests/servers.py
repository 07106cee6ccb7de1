"""Real servers, workers and brokers, started by a test and stopped by their ids."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from django.conf import settings
from django.db import connection

ROOT = Path(__file__).resolve().parents[1]


def program(name):
    return shutil.which(name) or pytest.skip(f"Needs {name} on the PATH.")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.02)
    return found


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


def database_url(name=None):
    own = connection.settings_dict
    if connection.vendor == "sqlite":
        return f"sqlite:///{own['NAME']}"
    server = f"{own['USER']}:{own['PASSWORD']}@{own['HOST']}:{own['PORT'] or 5432}"
    return f"postgres://{server}/{name or own['NAME']}"


class Processes:
    """They have a data folder of their own, until `share_database` gives them the test's."""

    def __init__(self, folder):
        self.folder, self.started = folder, []
        self.env = {
            name: value for name, value in os.environ.items() if not name.startswith(("DJANGO", "DATABASE"))
        }
        self.env |= {
            "RATECOUNCIL_HOME": str(folder / "home"),
            "RATECOUNCIL_JOB_PATIENCE": "3",
            "PYTHONPATH": str(ROOT),
        }

    def share_database(self):
        self.env |= {"DATABASE_URL": database_url(), "SECRET_KEY": settings.SECRET_KEY}
        return self

    def command(self, *args, **env):
        return subprocess.run(
            [sys.executable, ROOT / "manage.py", *map(str, args)],
            env=self.env | env,
            capture_output=True,
            text=True,
            timeout=300,
        )

    def start(self, *command):
        log = self.folder / f"process-{len(self.started)}.log"
        with log.open("w") as out:
            process = subprocess.Popen(
                list(map(str, command)),
                env=self.env,
                cwd=self.folder,
                stdout=out,
                stderr=out,
                start_new_session=True,
            )
        process.log = log
        self.started.append(process)
        return process

    def serve(self, *flags, executable=(sys.executable, ROOT / "manage.py")):
        port = free_port()
        server = self.start(*executable, "serve", "--port", port, *flags)
        wait_for(lambda: "Ctrl+C" in server.log.read_text() or server.poll() is not None)
        assert server.poll() is None, server.log.read_text()
        server.address = f"http://127.0.0.1:{port}"
        return server

    def redis(self, port):
        broker = self.start(program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", "")
        wait_for(lambda: listening(port))
        return broker

    def worker(self):
        return self.start(
            sys.executable,
            "-m",
            "celery",
            "-A",
            "ratecouncil",
            "worker",
            "--concurrency",
            "1",
            "--without-mingle",
        )

    @staticmethod
    def kill(process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def stop(self):
        for process in self.started:
            self.kill(process)
            print(process.args, process.log.read_text()[-3000:])
