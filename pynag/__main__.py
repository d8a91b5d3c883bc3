"""``python -m pynag --cflags --libs`` prints the flags that build a Fortran or C program against the package."""

import argparse
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m pynag",
        description="Print the flags that compile and link a Fortran or C program against libpynag.",
        epilog="Example: gfortran driver.f $(python -m pynag --cflags --libs)",
    )
    parser.add_argument("--cflags", action="store_true", help="where the module files are")
    parser.add_argument("--libs", action="store_true", help="the library, its run path and what it needs")
    wanted = parser.parse_args()
    if not (wanted.cflags or wanted.libs):
        parser.error("give --cflags, --libs or both")

    package = Path(__file__).resolve().parent
    library = package / "lib"
    flags = []
    if wanted.cflags:
        flags.append(f"-I{package / 'include' / 'pynag'}")
    if wanted.libs:
        flags += [f"-L{library}", f"-Wl,-rpath,{library}", (library / "link_flags").read_text().strip()]
    print(*flags)


if __name__ == "__main__":
    main()
