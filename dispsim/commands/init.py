"""`init`: write a bundled example, list them, or give the schema of scenario files."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path

from dispsim.display.layout import columns, page
from dispsim.support.errors import InputError, shown, suggestion
from dispsim.support.files import PathLike, write_text

_NEXT = {".yaml": "run", ".csv": "fit", ".py": "run FILE --plugin"}


@dataclass(frozen=True, kw_only=True)
class InitOptions:
    name: str = "study"
    output: PathLike | None = None
    list_only: bool = False
    schema: bool = False


def execute(options: InitOptions) -> str:
    """Returns what to print."""
    name, examples = options.name, _bundled()
    if options.list_only:
        titles = [[stem, path.read_text("utf-8").split("\n")[0].strip('#", ')] for stem, path in examples.items()]
        return page(columns(titles, left=(0, 1)))
    if options.schema:
        from dispsim.study.schema import ScenarioFile

        return json.dumps(ScenarioFile.model_json_schema(), indent=2, ensure_ascii=False) + "\n"
    source = examples.get(Path(name).stem.lower()) if Path(name).name == name else None
    if source is None:
        raise InputError(
            f"no example is named {shown(name)}; {suggestion(name, examples)}. "
            "For a starter under a name of your own, use `dispsim init -o NAME.yaml`"
        )
    target = Path(options.output or source.name)
    if target.exists():
        raise InputError(f"{target}: already exists, and was left alone; move it, or choose another name with -o")
    write_text(target, source.read_text("utf-8"), keep_existing=True)
    return f"Wrote {target}. Next: dispsim {_NEXT[source.suffix]} {shlex.quote(str(target))}\n"


def _bundled() -> dict[str, Path]:
    """The examples by name. A wheel carries them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix in _NEXT}
