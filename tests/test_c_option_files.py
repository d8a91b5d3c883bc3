"""The C readers of options files, on generated and on damaged text."""

import math
import random
import re
from pathlib import Path
from typing import NamedTuple

import pytest
from dense_answers import assert_clean_under_valgrind

NOT_SET = -11111
VALID = b'Title\nBegin e04ucc /* note */\n max_iter = 12; step_limit = 2.5e1\n outfile = "a %s%n"\n Iters 3\nEnd\n'


class Reading(NamedTuple):
    error: str
    revcomm_error: str
    changed: bool
    max_iter: int
    step_limit: float
    major_iter_lim: int


@pytest.fixture(scope="module")
def reader(build_driver):
    return build_driver("c/option_reader.c")


def write(folder, texts):
    paths = [folder / str(k) for k in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text)
    return paths


def parse(output):
    rows = re.findall(r"(N\w+) .*?(N\w+) ([01]) (\S+) (\S+) (\S+) @", output, re.S)
    return [Reading(a, b, c == "1", int(d), float(e), int(f)) for a, b, c, d, e, f in rows]


@pytest.fixture
def read(reader, tmp_path):
    def read(texts, solver="e04ucc"):
        readings = parse(reader(solver, *write(tmp_path, texts), cwd=tmp_path).stdout)
        assert len(readings) == len(texts)
        return readings

    return read


def test_a_number_is_read_as_python_reads_it_or_refused(read):
    rng = random.Random(0)
    words = ["".join(rng.choices("0112359..ee+-,xdf", k=rng.randint(1, 6))) for _ in range(400)]
    words += ["nan", "inf", "0x10", "1e999", "1e-999", "9" * 19, "-11111"]
    for member, kind, limit in (("max_iter", int, 2**63), ("step_limit", float, math.inf)):
        readings = read([f"Begin e04ucc\n{member} = {word}\nEnd".encode() for word in words])
        for word, reading in zip(words, readings, strict=True):
            try:
                value = kind(word)
            except ValueError:
                value = math.nan
            underflows = abs(value) < 2.3e-308 and re.match(r"[^e]*[1-9]", word)
            if abs(value) < limit and value != NOT_SET and not underflows:
                assert (reading.error, getattr(reading, member)) == ("NE_NOERROR", value), word
            else:
                assert (reading.error, reading.changed) == ("NE_INVALID_VALUE", False), word


def damaged(count):
    rng = random.Random(1)
    pieces = [b"/*", b"*/", b'"', b"\0", b"\r", b"\n", b"=", b"%n", b"\xff\xfe", b"End", b"Begin", b"x" * 700]
    for _ in range(count):
        text = bytearray(VALID.replace(b" Iters 3\n", b"") if rng.random() < 0.7 else VALID)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text))
            text[place : place + rng.choice([0, 1, 5])] = rng.choice([*pieces, rng.randbytes(2), b""])
        yield bytes(text)


def test_damaged_files_change_nothing_or_give_numbers_that_they_hold(reader, tmp_path):
    texts = list(damaged(300))
    readings = parse(assert_clean_under_valgrind(reader, "e04ucc", *write(tmp_path, texts))["text"])
    assert len({reading.error for reading in readings}) >= 5
    for text, reading in zip(texts, readings, strict=True):
        assert reading.error == "NE_NOERROR" or not reading.changed
        numbers = re.findall(rb"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:e\d+)?(?![\w.])", text.replace(b"\0", b""))
        assert {reading.max_iter, reading.step_limit} <= {NOT_SET, *map(float, numbers)}, text


@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n"])
def test_every_line_ending(read, end):
    first, second = read(
        [end.join([b"Begin e04ucc", line, b"End"]) for line in (b"max_iter 4" + end + b"step_limit 3", b"Iters 3")]
    )
    assert (first.error, first.max_iter, first.step_limit) == ("NE_NOERROR", 4, 3)
    assert second.revcomm_error == "NE_NOERROR"


def test_size_limits(read, reader, tmp_path):
    frame = b"Begin e04ucc\n%s\nEnd\n"
    longest, too_long = read([frame % (b" " * length) for length in (65536, 65537)])
    assert (longest[:2], too_long[:2]) == (("NE_NOERROR",) * 2, ("NE_NOT_READ_FILE",) * 2)
    assert parse(reader("e04ucc", "/dev/zero", cwd=tmp_path).stdout)[0][:2] == ("NE_NOT_READ_FILE",) * 2
    assert parse(reader("e04ucc", "/dev/stdin", input="\n" * 1000001, cwd=tmp_path).stdout)[0][0] == "NE_NOT_READ_FILE"


def test_the_sample_of_the_manual(read):
    sample = re.search(r"```text\n(.*?)```", (Path(__file__).parents[1] / "docs/c.md").read_text(), re.S)[1]
    (reading,) = read([sample.encode()], "e04ugc")
    assert (reading.error, reading.major_iter_lim) == ("NE_NOERROR", 200)
