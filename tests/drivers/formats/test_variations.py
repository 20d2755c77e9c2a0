"""Ordinary variation gives the same result as the clean file."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myotick.drivers.formats import read_recording, read_trials_for, read_whole_trial
from myotick.drivers.formats.text import lines
from tests.drivers.formats.tables import NAMES, ROWS, TIME_S, VALUES, summary, table, values_of

CLEAN = table()


def with_line(number, text, content=CLEAN):
    rows = content.splitlines(keepends=True)
    return "".join([*rows[:number], text + "\n", *rows[number:]])


def timed(heading, form):
    return table([heading, *NAMES[1:]], [form(each) for each in TIME_S])


def clock(seconds):
    return f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:07.4f}"


VARIATIONS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman")
    },
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line ending": CLEAN.rstrip(),
    "zero bytes after a crash": CLEAN + "\0" * 500,
    "semicolons": table(separator=";"),
    "semicolons and decimal commas": table(separator=";").replace(".", ","),
    "separator hint": "sep=;\n" + table(separator=";").replace(".", ","),
    "tabs": table(separator="\t"),
    "tabs and decimal commas": table(separator="\t").replace(".", ","),
    "aligned with spaces": table(separator="    "),
    "spaces and decimal commas": table(separator="  ").replace(".", ","),
    "single spaces": table([*NAMES[:3], '"elbow flexion (°)"'], separator=" "),
    "comma and space": table(separator=", "),
    "bars": table(separator=" | "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "title rows": "Elbow study, day 2\nSubject:,7\n2024-03-01\n\n" + CLEAN,
    "padded title rows": "Elbow study,,,\n12,,,\n,,,\n" + CLEAN,
    "long comment header": "# gain 1000, band 20 450\n" * 400 + CLEAN,
    "commented names": "# " + CLEAN,
    "units row": with_line(1, "s,µV,µV,°", table(["time", "biceps", "triceps", "elbow flexion"])),
    "bracketed units row": with_line(1, "[s],[µV],[µV],[°]", table(["time", "biceps", "triceps", "elbow flexion"])),
    "units in square brackets": CLEAN.replace("(", "[").replace(")", "]"),
    "blank rows": "\n\n" + with_line(1, "", with_line(150, " ")) + "\n\n",
    "rows of separators": with_line(150, ",,,") + ",,,\n" * 3,
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators under plain names": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "empty first column": re.sub(r"(?m)^(?=.)", ",", CLEAN),
    "repeated names": with_line(150, ",".join(NAMES)),
    "footer": CLEAN + "\nEnd of recording\nMean,0.1,0.2,40\n",
    "last line cut between cells": CLEAN + "0.1500,12.345",
    "last line cut at a separator": CLEAN + "0.1500,12.345,1.000,",
    "last line cut in a number": CLEAN + "0.1500,12.345,1.000,31.2",
    "last line cut at a sign": CLEAN + "0.1500,12.345,1.000,-",
    "last line cut, then ended": CLEAN + "0\n",
    "title that starts with a number": "7,right arm\n" + CLEAN,
    "colour codes": CLEAN.replace("biceps", "\x1b[32mbiceps\x1b[0m"),
    "wide brackets": CLEAN.replace("(", "\uff08").replace(")", "\uff09"),
    "date in words": timed("time", lambda s: "1 March 2024 " + clock(3600 + s)),
    "padded names": table([f"  {name} " for name in NAMES]),
    "typographic minus": CLEAN.replace("-", "−"),
    "index column": "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "label column": CLEAN.replace("\n", ",rest\n").replace("rest", "phase", 1),
    "time last": re.sub(r"(?m)^([^,]*),(.*)$", r"\2,\1", CLEAN),
    "time in another language": timed("Čas", lambda s: f"{s:.4f}"),
    "milliseconds": timed("Time (ms)", lambda s: f"{1000 * s:.1f}"),
    "milliseconds by name": timed("timeMs", lambda s: f"{1000 * s:.1f}"),
    "milliseconds unsaid": timed("TIME", lambda s: f"{1000 * s:.1f}"),
    "microseconds": timed("micros", lambda s: f"{1e6 * s + 73_212:.0f}"),
    "epoch seconds": timed("timestamp", lambda s: f"{1.7e9 + s:.4f}"),
    "epoch milliseconds, too coarse": timed("timestamp", lambda s: f"{int(1.7e12 + 1000 * s + 0.01)}"),
    "epoch nanoseconds": timed("timestamp", lambda s: f"{17 * 10**17 + round(1e9 * s)}"),
    "clock": timed("time", lambda s: clock(43_259.9 + s + 1e-6)),
    "clock past midnight": timed("time", lambda s: clock(86_399.9 + s + 1e-6)),
    "date and clock": timed("when", lambda s: "01/02/2024 " + clock(3600 + s) + " PM"),
    "ISO 8601": timed("time", lambda s: f"2024-03-01T{clock(3600 + s)}+01:00"),
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_variation_reads_like_the_clean_file(read, name):
    recording, clean = read(VARIATIONS[name]), read(CLEAN)
    assert summary(recording) == summary(clean)
    np.testing.assert_array_equal(values_of(recording), values_of(clean))


def test_clean_file_is_read_exactly_and_without_remark(read):
    recording = read(CLEAN)
    assert summary(recording) == [
        ("biceps", "µV", 2000, ROWS),
        ("triceps", "µV", 2000, ROWS),
        ("elbow flexion", "°", 2000, ROWS),
    ]
    np.testing.assert_array_equal(values_of(recording), VALUES)
    assert recording.notes == ()


@pytest.mark.parametrize(
    "content",
    [table(["TIME", "Biceps (uV)", " TRICEPS(uV)", "Elbow_Flexion (deg)"]), table(None), table(["0", "1", "2", "3"])],
    ids=["letter case and spaces", "no header", "numbered columns"],
)
def test_other_names_give_a_model_the_same_trial(save, content):
    clean = read_whole_trial(save(CLEAN))
    (trial,) = read_trials_for([save(content)], clean.emg_channels, clean.target_channels)
    assert trial.rate_hz == 2000
    np.testing.assert_array_equal(np.hstack([trial.emg, trial.targets]), VALUES)


@pytest.mark.parametrize("header", ["", "emg\n"])
def test_one_column_of_decimal_commas_is_not_two_columns(read, header):
    recording = read(header + "".join(f"{each:.3f}\n" for each in VALUES[:, 0]).replace(".", ","))
    np.testing.assert_array_equal(values_of(recording), VALUES[:, :1])


def test_two_columns_of_whole_numbers_under_a_title_are_not_one(read):
    counts = (512 + VALUES[:, :2]).astype(int)
    np.testing.assert_array_equal(values_of(read("Ready\n" + "".join(f"{a},{b}\n" for a, b in counts))), counts)


@pytest.mark.parametrize("title", ["Sampling rate: 2000 Hz", "# fs=2000", "Sample Rate (Hz),2000", "Frequency,2 kHz"])
def test_rate_in_a_title_row_stands_for_a_time_column(read, title):
    assert summary(read(f"{title}\n" + re.sub(r"(?m)^[^,\n]*,", "", CLEAN))) == summary(read(CLEAN))


@settings(max_examples=60)
@given(
    separator=st.sampled_from([",", ";", "\t", "   "]),
    comma=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    blanks=st.lists(st.integers(0, ROWS), max_size=4),
    block_chars=st.integers(100, 5000),
)
def test_variations_combine_and_blocks_change_nothing(
    tmp_path, separator, comma, ending, encoding, blanks, block_chars
):
    content = table(separator=separator).replace(".", "," if comma and separator != "," else ".")
    for number in blanks:
        content = with_line(number, "", content)
    (tmp_path / "a.txt").write_bytes(content.replace("\n", ending).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_BLOCK_CHARS", block_chars)
        np.testing.assert_array_equal(values_of(read_recording(tmp_path / "a.txt")), VALUES)
