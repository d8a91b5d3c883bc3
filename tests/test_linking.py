"""The library as a plain Meson build installs it, found in each way that docs/fortran.md describes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "fortran.md").read_text()
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
BY_PYTHON, BY_PKG_CONFIG = re.findall(r"^gfortran .*", PAGE, re.MULTILINE)


def shell(script, folder, **variables):
    environment = os.environ | {"PATH": PATH} | variables
    done = subprocess.run(["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_stack_is_not_executable(binary):
    assert re.search(r"GNU_STACK.* RW ", shell(f"readelf -lW '{binary}'", binary.parent))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Unoptimised, because compiling is most of the time that these tests take."""
    folder = tmp_path_factory.mktemp("plain")
    setup = f"meson setup build '{ROOT}' --prefix='{folder}' --libdir=lib --buildtype=plain"
    shell(f"{setup}; meson install -C build; rm -r build", folder)
    return folder


@pytest.fixture
def project(prefix, tmp_path):
    """Runs a script in a folder that has a fixed-form driver and one that uses nag_library."""
    shutil.copy(ROOT / "examples" / "fortran" / "hs74_fixed_form.f", tmp_path / "driver.f")
    shutil.copy(ROOT / "examples" / "fortran" / "hs45_nag_library.f90", tmp_path / "driver.f90")
    paths = {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
    return lambda script: shell(script, tmp_path, **paths)


def objective(output):
    return float(re.search(r"objective: +(\S+)", output)[1])


def test_the_flags_from_python(tmp_path):
    shutil.copy(ROOT / "examples" / "fortran" / "hs74_fixed_form.f", tmp_path / "driver.f")
    assert objective(shell(f"{BY_PYTHON}; ./driver", tmp_path)) == pytest.approx(5126.498)
    assert_stack_is_not_executable(Path(re.search(r"libpynag\S* => (\S+)", shell("ldd driver", tmp_path))[1]))


def test_the_shared_library(project, prefix):
    assert objective(project(f"{BY_PKG_CONFIG}; ./driver")) == pytest.approx(5126.498)
    assert f"{prefix}/lib/libpynag.so.0" in project("ldd driver")
    assert_stack_is_not_executable(prefix / "lib" / "libpynag.so")


def test_only_the_public_names_are_offered(prefix):
    modules = {path.stem for path in (prefix / "include" / "pynag").glob("*.mod")}
    assert modules == {"pynag", "nag_library", "nag_nlp", "nag_error_handling", "nag_examples_io"}
    symbols = shell("nm -D --defined-only --format=just-symbols lib/libpynag.so", prefix).split()
    owners = {name.partition("_MOD_")[0] for name in symbols if "_MOD_" in name and "_MOD___" not in name}
    assert owners == {
        "__nag_nlp",
        "__nag_error_handling",
        "__pynag_nlp_control",
        "__pynag_stepper",
        "__pynag_user_settings",
    }
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md")).lower()
    assert [name for name in symbols if "_MOD_" not in name and name.rstrip("_") not in manual] == []


def test_the_archive(project, tmp_path):
    static = BY_PKG_CONFIG.replace("pynag)", "pynag | sed 's/-lpynag/-l:libpynag.a/')")
    assert objective(project(f"{static}; ./driver")) == pytest.approx(5126.498)
    assert "libpynag" not in project("ldd driver")
    assert_stack_is_not_executable(tmp_path / "driver")


@pytest.mark.parametrize(
    ("tool", "file", "script"),
    [
        ("meson", "meson.build", "meson setup build; meson compile -C build"),
        ("cmake", "CMakeLists.txt", "cmake -B build; cmake --build build"),
    ],
)
def test_a_build_system_finds_the_library(project, tmp_path, tool, file, script):
    if not shutil.which(tool, path=PATH):
        pytest.skip(f"needs {tool}")
    (tmp_path / file).write_text(re.search(rf"```{tool}\n(.*?)```", PAGE, re.DOTALL)[1])
    assert objective(project(f"{script}; build/driver")) == 1
