import json
import shlex
from pathlib import Path

import click

from dispsim.support.errors import InputError, shown, suggestion


def bundled() -> dict[str, Path]:
    """The examples by name. A wheel carries them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in (".yaml", ".csv", ".py")}


@click.command("init", short_help="Write a starter scenario file, or a bundled example.")
@click.argument("name", default="study")
@click.option("-o", "--output", metavar="FILE", help="The file to write.  [default: the example's name]")
@click.option("--list", "list_only", is_flag=True, help="List the bundled examples.")
@click.option("--schema", is_flag=True, help="Print the JSON Schema of scenario files, for editors.")
def command(name: str, output: str | None, list_only: bool, schema: bool) -> None:
    """Write a commented starter scenario as study.yaml, or else the bundled example NAME. An existing file is
    never overwritten.

    \b
    Examples:
      dispsim init
      dispsim init table1
      dispsim init --list
    """
    from dispsim.support.files import write_text

    examples = bundled()
    if list_only:
        for path in examples.values():
            title = path.read_text("utf-8").split("\n")[0].strip('#", ')
            click.echo(f"{path.stem:<15}{title}")
        return
    if schema:
        from dispsim.study.schema import ScenarioFile

        click.echo(json.dumps(ScenarioFile.model_json_schema(), indent=2, ensure_ascii=False))
        return
    source = examples.get(Path(name).stem.lower()) if Path(name).name == name else None
    if source is None:
        raise InputError(
            f"no example is named {shown(name)}; {suggestion(name, examples)}. "
            "For a starter under a name of your own, use `dispsim init -o NAME.yaml`"
        )
    target = Path(output or source.name)
    if target.exists():
        raise InputError(f"{target}: already exists, and was left alone; move it, or choose another name with -o")
    write_text(target, source.read_text("utf-8"), keep_existing=True)
    use = {".yaml": "run", ".csv": "analyze", ".py": "run FILE --plugin"}[source.suffix]
    click.echo(f"Wrote {target}. Next: dispsim {use} {shlex.quote(str(target))}")
