"""Each kind of package, installed in a new environment outside the checkout. `make test-packages` runs this file."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# The driver opens the file that the library reads, so the two must share one Fortran run-time library.
OPTIONS_DRIVER = """
program read_options
   integer :: inform
   open (17, status="scratch")
   write (17, "(a)") "Begin", "Major Iteration Limit 77", "End"
   rewind (17)
   call e04uhf(17, inform)
   print "(a, i0)", "inform = ", inform
end program read_options
"""

# Minimise x^2 + 1 for x >= 1.
BOWL = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
BOWL += "O0 0\no0\no5\nv0\nn2\nn1\nb\n2 1\nk0\nG0 1\n0 0\n"


def run(*command, folder, **variables):
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, *requirements):
    run(sys.executable, "-m", "venv", "env", folder=folder)
    python = folder / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", *requirements, folder=folder)
    return python


def built(pattern):
    (path,) = (ROOT / "dist").glob(pattern)
    return path


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_package_solves_and_links(kind, tmp_path):
    python = install(tmp_path, {"wheel": built("*.whl"), "sdist": built("*.tar.gz"), "git": f"git+file://{ROOT}"}[kind])
    assert "5126.498" in run(python, ROOT / "examples" / "python" / "hs74.py", folder=tmp_path)

    (package,) = tmp_path.glob("env/lib/*/site-packages/pynag")
    assert (package / "py.typed").exists()
    assert (package / "_kernel.pyi").exists()
    if kind == "wheel":
        loaded = run("ldd", *package.glob("_kernel.*.so"), folder=tmp_path)
        numerical = re.findall(r"lib(?:gfortran|openblas|blas|lapack|quadmath|metis)\S* => (\S+)", loaded)
        assert numerical
        assert all(path.startswith(str(tmp_path)) for path in numerical)
        assert "libmetis" in loaded
        assert "Lucent" in (package / "lib" / "licences" / "libamplsolver-dev").read_text()

    (tmp_path / "bowl.nl").write_text(BOWL)
    assert "Objective 2.0000" in run(python.with_name("pynag"), "bowl", folder=tmp_path)

    flags = run(python, "-m", "pynag", "--cflags", "--libs", folder=tmp_path).split()
    wide_flags = run(python, "-m", "pynag", "--cflags", "--libs", "--integer8", folder=tmp_path).split()
    (tmp_path / "options.f90").write_text(OPTIONS_DRIVER)
    for source, expected in [
        (ROOT / "examples" / "c" / "hs71.c", "17.014"),
        (ROOT / "examples" / "fortran" / "hs74_fixed_form.f", "5126.498"),
        (ROOT / "examples" / "fortran" / "hs45_nag_library.f90", "objective"),
        (tmp_path / "options.f90", "inform = 0"),
    ]:
        run("gcc" if source.suffix == ".c" else "gfortran", source, *flags, "-o", "driver", folder=tmp_path)
        assert expected in run("./driver", folder=tmp_path)
        if source.suffix != ".c":
            run("gfortran", "-fdefault-integer-8", source, *wide_flags, "-o", "driver", folder=tmp_path)
            assert expected in run("./driver", folder=tmp_path)

    page = (ROOT / "docs" / "linking.md").read_text()
    (tmp_path / "driver.f90").write_text((ROOT / "examples" / "fortran" / "hs45_nag_library.f90").read_text())
    search = {"PKG_CONFIG_PATH": run(python, "-m", "pynag", "--pkgconfigdir", folder=tmp_path).strip()}
    for tool, file, script in [
        ("meson", "meson.build", "meson setup by-meson; meson compile -C by-meson"),
        ("cmake", "CMakeLists.txt", "cmake -B by-cmake; cmake --build by-cmake"),
    ]:
        (tmp_path / file).write_text(re.search(rf"```{tool}\n(.*?)```", page, re.DOTALL)[1])
        run("sh", "-ec", script, folder=tmp_path, **search)
        assert "objective" in run(f"by-{tool}/driver", folder=tmp_path)


def test_oldest_numpy_and_scipy(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    oldest = [requirement.replace(">=", "==") for requirement in project["project"]["dependencies"]]
    others = [name for name in project["dependency-groups"]["test"] if not name.startswith(("openmdao", "dymos"))]
    python = install(tmp_path, built("*.whl"), *oldest, "pytest", *others)
    tests = ROOT / "tests" / "python"
    without_openmdao = [f"--ignore={tests / 'test_openmdao.py'}", "-k", "not modelling-tools"]  # it needs NumPy 2
    run(python, "-m", "pytest", "-p", "no:cacheprovider", *without_openmdao, tests, folder=tmp_path)
