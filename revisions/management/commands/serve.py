import signal
import sys
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import call_command
from waitress import create_server

from experience.reading.limits import LIMITS
from ratecouncil import commands
from ratecouncil.accounts.actions import first_invitation
from ratecouncil.files.schema import back_up_before_migrating, refuse_newer_database
from ratecouncil.jobs.queue import finish_jobs
from ratecouncil.pages.links import link
from ratecouncil.refusal import RefusalError, require
from revisions.demonstration.loading import load_demonstration

# A browser holds up to six open.
CONNECTIONS = 1000


def _room_for_connections() -> int:
    """Each is an open file, of which a process may start with as few as 256."""
    if sys.platform == "win32":
        return 500  # Windows watches 512 sockets at most.
    import resource

    wanted = 4 * CONNECTIONS
    soft, hard = (
        wanted if most == resource.RLIM_INFINITY else most
        for most in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    if soft < wanted:
        soft = min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    return min(CONNECTIONS, soft // 2)


class Command(commands.Command):
    help = "Migrate, then serve RateCouncil with its jobs in the background."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--demo", action="store_true", help="First load the demonstration, once.")

    def handle(self, *args: Any, port: int, host: str, demo: bool, **options: Any) -> None:
        require(0 <= port < 2**16, "The port must be from 0 to 65535.")
        refuse_newer_database()
        if copy := back_up_before_migrating():
            self.stdout.write(f"The database is from an earlier release. A copy of it is in {copy}.")
        call_command("migrate", verbosity=0)
        sign_ins = load_demonstration() if demo else []
        settings.ALLOWED_HOSTS.append(host)
        from ratecouncil.wsgi import application

        try:
            # A proxy's X-Forwarded-Proto must reach Django, which heeds it only under RATECOUNCIL_HTTPS.
            server = create_server(
                application,
                host=host,
                port=port,
                threads=8,
                connection_limit=_room_for_connections(),
                # Unlike select, poll takes descriptors above 1,023.
                asyncore_use_poll=True,
                max_request_body_size=2 * LIMITS["bytes"],
                clear_untrusted_proxy_headers=False,
            )
        except (OSError, ValueError) as error:
            raise RefusalError(f"Cannot serve on {host} port {port}: {error}. Try another --port.") from None
        address = f"http://{host}:{getattr(server, 'effective_port', port)}"
        lines = [f"RateCouncil is at {address}/", ""]
        if sign_ins:
            lines += [
                f"  {role:<19} {name:<11} {password}"
                for role, name, password in [("Role", "User name", "Password"), *sign_ins]
            ]
        elif token := first_invitation():
            lines.append(f"Nobody has an account yet. Make the first at {address}{link('join', token)}")
        self.stdout.write("\n".join([*lines, "", f"Data is in {settings.HOME}. Press Ctrl+C to stop."]))
        self.stdout.flush()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        server.run()
        finish_jobs()
