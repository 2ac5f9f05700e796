"""cervid presets"""

from typing import Annotated

from typer import Argument

from experiments.cli.options import Json


def presets(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A preset to print as TOML.")] = None,
    json: Json = False,
) -> None:
    """List the ready-made scenarios, or print one to start from."""
    from abm.documents import preset_names, preset_text, read
    from experiments.cli import terminal

    if name is not None:
        text = preset_text(name)
        if json:
            terminal.print_json(read(name))
        else:
            terminal.say(text.rstrip("\n"))
        return
    titles = {preset: read(preset)["title"] for preset in preset_names()}
    if json:
        terminal.print_json({"presets": titles})
    else:
        for preset, title in titles.items():
            terminal.say(f"{preset:<{max(map(len, titles)) + 2}}{title}")
