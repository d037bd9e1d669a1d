"""The command `svarid explore`: serve the explorer's page on this machine, and open it in a browser.

The command runs until it is interrupted. The server itself is in `explorer/`.
"""

import click

from .printing import say_last


@click.command("explore")
@click.argument("model_file", metavar="[MODEL]", required=False)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default, or with 0, a free one."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore_command(model_file: str | None, port: int, no_browser: bool) -> None:
    """Change a model by clicks in the browser, and watch its verdict and its responses.

    The page is served on 127.0.0.1 until you press Ctrl-C. MODEL itself is never changed.
    """
    import threading
    import webbrowser

    from ..explorer.server import explorer

    try:
        with explorer(model_file, port) as (address, serve):
            click.echo(f"The explorer is at {address}\nPress Ctrl-C to stop it.")
            if not no_browser:  # in a thread, since opening a browser may not return until it is closed
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            serve()
    except KeyboardInterrupt:  # the usual way to end it, and so no failure
        say_last("\nThe explorer has stopped.")
