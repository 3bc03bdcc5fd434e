"""Writing loses nothing, and work on threads leaves the process as it was."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import stressfit as sf
from stressfit.cli import main
from stressfit.errors import ignoring
from stressfit.plots import canvas

FIT = sf.fit("exponential", [1.0, 2, 3, 4])
WRITERS = {
    "save": FIT.save,
    "report": FIT.report,
    "table": sf.compare(["exponential"], [1.0, 2, 3, 4]).to_csv,
    "checkpoint": lambda path: sf.simulate("exponential", {"rate": 1}, 5, checkpoint=path),
}


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_standard_output_by_name_is_added_to(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    (tmp_path / "link").symlink_to("/dev/fd/1")
    code = """
from stressfit.cli import main
for name in "/dev/stdout", "link":
    print(name)
    main(["datasets", "insulating_fluid", "--format", "csv", "-o", name])
"""
    with log.open("a") as stream:
        subprocess.run([sys.executable, "-c", code], stdout=stream, cwd=tmp_path, check=True)
    first, second = log.read_text().removeprefix("earlier\n/dev/stdout\n").split("link\n")
    assert first == second and first.count("\n") == 9


@pytest.mark.parametrize("writer", WRITERS)
def test_a_read_only_file_and_a_folder_are_refused(writer, tmp_path):
    (kept := tmp_path / "kept").touch(0o444)
    with pytest.raises(sf.InputError, match="read-only"):
        WRITERS[writer](kept)
    for folder in ("results/", "results/.", ""):
        with pytest.raises(sf.InputError, match="names a folder"):
            WRITERS[writer](f"{tmp_path}/{folder}")
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == ""


def test_a_studys_output_never_replaces_its_checkpoint(tmp_path, capsys):
    paths = ["-o", f"{tmp_path}/a", "--checkpoint", f"{tmp_path}/./a"]
    assert main(["simulate", "exponential", "--truth", "rate=1", "--n", "5", *paths]) == 2
    assert "different files" in capsys.readouterr().err


def test_filters_that_overlap_leave_nothing_behind():
    before = warnings.filters[:]
    first, second = ignoring("one"), ignoring("two")
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None)
    with pytest.raises(RuntimeWarning, match="one"):
        for message in ("two", "one"):
            warnings.warn(message, RuntimeWarning, stacklevel=1)
    second.__exit__(None, None, None)
    assert warnings.filters == before


def test_a_setting_made_while_a_report_draws_is_kept():
    with matplotlib.rc_context({"lines.linewidth": 7}):
        with canvas.default_style({}):
            assert matplotlib.rcParams["lines.linewidth"] == 1.5
            other = threading.Thread(target=matplotlib.rcParams.update, args=[{"font.size": 3}])
            other.start(), other.join()
        assert [matplotlib.rcParams[key] for key in ("lines.linewidth", "font.size")] == [7, 3]


def test_reports_on_threads_agree_and_leave_the_settings_alone(tmp_path):
    with matplotlib.rc_context({"lines.linewidth": 7}), ThreadPoolExecutor(2) as pool:
        before = matplotlib.rcParams.copy()
        list(pool.map(lambda name: FIT.report(tmp_path / name, compare=False), "ab"))
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
