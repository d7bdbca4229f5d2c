"""The command that opens the workbench."""

from contextlib import closing, nullcontext, suppress
from typing import Annotated

import typer

from .arguments import SettingsFile, Valuation
from .loading import freeze_gc
from .terminal import say, tell


def review(
    settings: SettingsFile,
    valuation: Valuation,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1. With 0, any that is free.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Review a valuation in the browser, decide by pointing, and close it. Stop with Ctrl-C."""
    with freeze_gc():
        from ..actuarial.triangles.periods import parse_valuation
        from ..workbench.desk import Desk
        from ..workbench.guard import Guard
        from ..workbench.server import listen, make_server, opening_browser
        from ..workbench.state.review import Review

    day = parse_valuation(valuation)
    with listen(port) as listener:
        say(f"Drafting {day}")
        with freeze_gc():
            opened = Review(settings, day)
        with closing(opened):
            guard = Guard(listener.getsockname()[1])
            server = make_server(Desk(opened), guard)
            say("The workbench is at this address until you press Ctrl-C. Unsaved edits are kept for next time.")
            tell(guard.address)
            with nullcontext() if no_browser else opening_browser(guard.address), suppress(KeyboardInterrupt):
                server.run([listener])
