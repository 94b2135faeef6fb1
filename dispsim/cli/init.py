import json
from pathlib import Path

import click

from dispsim.errors import InputError, listed
from dispsim.feedback import log


def bundled() -> dict[str, Path]:
    """The examples by name. A wheel carries them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in (".yaml", ".csv", ".py")}


@click.command("init", short_help="Write a starter scenario file, or a bundled example.")
@click.argument("name", default="study")
@click.option("--list", "list_only", is_flag=True, help="List the bundled examples.")
@click.option("--schema", is_flag=True, help="Print the JSON Schema of scenario files, for editors.")
def command(name: str, list_only: bool, schema: bool) -> None:
    """Write the bundled example NAME into this folder. For any other NAME, write a commented starter scenario
    as NAME.yaml (default: study.yaml). An existing file is never overwritten.

    \b
    Examples:
      dispsim init
      dispsim init table1
      dispsim init --list
    """
    from dispsim.files import write_text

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
    stem = Path(name).stem if Path(name).suffix in (".yaml", ".yml", ".csv", ".py") else name
    if not stem.strip(". ") or "/" in name or "\\" in name:
        raise InputError(f"{name!r} is a path; give a plain name, in the folder where the file should go")
    source = examples.get(stem.lower(), examples["study"])
    target = Path(source.name if stem.lower() in examples else f"{stem}.yaml")
    if target.exists():
        raise InputError(f"{target}: already exists, and was left alone; move it, or choose another name")
    if stem.lower() not in examples:
        log.info(f"No example is named {stem!r}, so this is the starter. Examples: {listed(examples, 20)}.")
    write_text(target, source.read_text("utf-8"), keep_existing=True)
    use = {".yaml": "run", ".csv": "analyze", ".py": "run FILE --plugin"}[target.suffix]
    click.echo(f"Wrote {target}. Next: dispsim {use} {target}")
