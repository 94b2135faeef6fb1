"""The files in which compiled loops are kept."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from dispsim.methods.kernels import cache
from dispsim.simulation import paths
from tests.helpers import ROOT, needs_numba, tables, write

LN97 = "dispsim.methods.location.loughin_noble.compiled", "count_steps"
BM86 = "dispsim.methods.location.box_meyer.compiled", "box_meyer_posteriors"


@pytest.fixture(autouse=True)
def as_a_new_process(monkeypatch):
    """With an empty cache. Call it to look at the processor and the sources again."""

    def forget():
        cache._machine_key.cache_clear()
        cache._sources_folder.cache_clear()

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("loops").resolve()))
    monkeypatch.setenv("DISPSIM_KERNEL_CACHE", "")
    yield forget
    forget()


def doubled(number):
    return 2 * number


def was_loaded(number=21):
    """Whether a fresh copy of the loop came from its file. Either way it must work."""
    from dispsim.methods.kernels.compiler import kernel

    loop = kernel(doubled)
    assert repr(loop(number)) == repr(2 * number)
    return bool(loop.stats.cache_hits)


def flipped(content, position):
    return content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]


@needs_numba
@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: bytes(len(b)), lambda b: flipped(b, b.index(b"ELF"))],
    ids=["empty", "truncated", "zeros", "one bit of the code"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(damage):
    assert [was_loaded(), was_loaded(), cache.is_cached("doubled")] == [False, True, True]
    (path,) = Path("loops").rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [cache.is_cached("doubled"), was_loaded(), was_loaded()] == [False, False, True]


@needs_numba
def test_a_file_that_can_be_neither_read_nor_replaced():
    was_loaded()
    (path,) = Path("loops").rglob("*.nbc")
    path.unlink()
    path.mkdir()  # permissions would not bind root
    assert [cache.is_cached("doubled"), was_loaded(), was_loaded()] == [False, False, False]


@needs_numba
def test_a_full_disk(monkeypatch):
    def fsync(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    assert not was_loaded()
    assert not [path for path in Path("loops").rglob("*") if path.is_file()]


@needs_numba
def test_each_set_of_argument_types_has_its_own_file():
    assert [was_loaded(number) for number in (3, 1.5, 3, 1.5)] == [False, False, True, True]
    assert len([path for path in Path("loops").rglob("*") if path.is_file()]) == 2  # and there is no index to race for


@needs_numba
def test_code_for_other_instructions_is_never_loaded(monkeypatch):
    from numba.core.codegen import JITCPUCodegen

    was_loaded()
    monkeypatch.setattr(JITCPUCodegen, "magic_tuple", lambda self: ("x86_64", "another", "+avx512f"))
    assert not was_loaded()


def test_unlike_processors_have_their_own_folders(monkeypatch, as_a_new_process):
    def on(flags, megahertz):
        Path("cpuinfo").write_text(f"processor\t: 0\nmodel\t\t: 49\ncpu MHz\t\t: {megahertz}\nflags\t\t: {flags}\n\n")
        as_a_new_process()
        return cache.LoopFiles(*LN97)

    monkeypatch.setattr(cache, "_CPU_INFO", Path("cpuinfo"))
    on("avx2 avx512f", 2000).write("variant", b"wide")
    assert on("avx2", 2000).read("variant") is None
    assert not cache.is_cached("count_steps")
    assert on("avx2 avx512f", 3100).read("variant") == b"wide"


def test_an_edit_retires_just_the_loops_that_depend_on_it(monkeypatch, as_a_new_process):
    shutil.copytree(ROOT / "dispsim" / "methods", "dispsim/methods", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache, "_IMPORTED_FROM", Path())
    for edited, kept in {
        "kernels/lanes.py": [False, False],
        "kernels/exponential.py": [True, False],
        "location/loughin_noble/transform.py": [False, True],
        "location/box_meyer/compiled.py": [True, False],
        "location/lenth.py": [True, True],
    }.items():
        as_a_new_process()
        for loop in (LN97, BM86):
            cache.LoopFiles(*loop).write("variant", b"code")
        with Path("dispsim/methods", edited).open("a") as file:
            file.write("# edited\n")
        as_a_new_process()
        assert [cache.is_cached(function) for _, function in (LN97, BM86)] == kept, edited
        assert [bool(cache.LoopFiles(*loop).read("variant")) for loop in (LN97, BM86)] == kept, edited


@pytest.mark.parametrize(
    ("owner", "mode", "trusted"),
    [(1000, 0o644, True), (0, 0o644, True), (1001, 0o644, False), (1000, 0o664, False), (0, 0o646, False)],
)
def test_only_a_file_that_no_other_ordinary_user_can_write_is_trusted(owner, mode, trusted, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert cache._is_trusted(Path("loop.nbc"), os.stat_result((mode, 0, 0, 1, owner, *[0] * 5))) == trusted


def test_a_file_that_others_can_write_is_skipped_with_a_notice_unless_its_folder_is_trusted(monkeypatch, caplog):
    files, before = cache.LoopFiles(*LN97), os.umask(0)
    try:
        files.write("variant", b"theirs")
    finally:
        os.umask(before)
    assert files.read("variant") == b"theirs"
    (path,) = Path("loops").rglob("*.nbc")
    path.chmod(0o666)
    monkeypatch.setenv("DISPSIM_TRUSTED_CACHE", f"loop{os.pathsep}")
    assert [cache.is_cached("count_steps"), files.read("variant"), files.read("variant")] == [False, None, None]
    assert caplog.text.count(f"set DISPSIM_TRUSTED_CACHE={Path('loops').resolve()}") == 1

    files.write("variant", b"mine")
    assert (cache.is_cached("count_steps"), files.read("variant")) == (True, b"mine")
    monkeypatch.setenv("DISPSIM_TRUSTED_CACHE", f"elsewhere{os.pathsep}loops")
    assert files.read("variant") == b"theirs"


def test_a_file_under_another_loops_name_is_not_loaded():
    cache.LoopFiles(*LN97).write("one", b"code")
    (path,) = Path("loops").rglob("*.nbc")
    path.rename(path.with_name(path.name.replace("one", "other")))
    assert cache.LoopFiles(*LN97).read("other") is None


@needs_numba
@pytest.mark.parametrize("lacks", ["an import", "something that compiling needs"])
def test_a_numba_without_the_internals_that_we_use_leaves_the_work_to_numpy(lacks, cli, monkeypatch):
    study = write("methods: BM86\nscenarios: [{}]")
    cli("run", study, "-o", "plain", "-j", 1)
    monkeypatch.setattr(paths, "_FAILURES", [])
    monkeypatch.setattr(paths, "_SHARE_SAVED", 1e9)
    if lacks == "an import":
        monkeypatch.delitem(sys.modules, BM86[0], raising=False)
        monkeypatch.setitem(sys.modules, "dispsim.methods.kernels.compiler", None)
    else:
        from dispsim.methods.kernels.compiler import kernel

        monkeypatch.setattr(f"{BM86[0]}.{BM86[1]}", kernel(lambda *arguments: sys.no_such_thing))
    monkeypatch.setenv("DISPSIM_KERNELS", "numba")
    assert "install another version, or unset" in cli("run", study, "-o", "out", "-j", 1, code=1).err
    monkeypatch.delenv("DISPSIM_KERNELS")
    ended = cli("run", study, "-o", "out", "-j", 2)
    assert (ended.err.count("so numpy does the work"), ", with numpy." in ended.out) == (1, True)
    assert tables("out") == tables("plain")
