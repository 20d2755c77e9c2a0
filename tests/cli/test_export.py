import csv

import edfio
import numpy as np
import pytest

from myotick.drivers.formats import read_recording
from tests.drivers.formats.tables import table
from tests.drivers.formats.test_xdf import record


@pytest.mark.parametrize(("name", "error"), [("a.csv", 1e-10), ("a.csv.gz", 1e-10), ("a.edf", 1e-4), ("a.bdf", 1e-6)])
def test_export_reads_back_with_its_gaps(cli, tmp_path, name, error):
    samples = record(tmp_path / "a.xdf")
    assert cli("export", tmp_path / "a.xdf", "--output", tmp_path / name).code == 0
    signals = read_recording(tmp_path / name).signals
    described = [(each.name, each.unit, each.rate_hz) for each in signals]
    assert described == [("biceps", "mV", 993), ("ch2", "", 993), ("elbow_flexion", "deg", 993)]
    np.testing.assert_allclose(np.column_stack([each.values for each in signals]), samples, atol=error)


def test_edf_keeps_each_rate_and_long_names(cli, shared, tmp_path):
    source = shared / "exports" / "delsys-emgworks.csv"
    assert cli("export", source, "--output", tmp_path / "a.edf").code == 0
    assert edfio.read_edf(tmp_path / "a.edf").is_continuous
    for before, after in zip(read_recording(source).signals, read_recording(tmp_path / "a.edf").signals, strict=True):
        assert (after.name, after.rate_hz) == (before.name, pytest.approx(before.rate_hz))
        np.testing.assert_allclose(after.values, before.values, atol=np.ptp(before.values) / 1e4)


def test_edf_of_a_plain_table_has_no_padding_for_other_readers(cli, tmp_path):
    (tmp_path / "a.csv").write_text(table(), encoding="utf-8")
    cli("export", tmp_path / "a.csv", "--output", tmp_path / "a.edf")
    described = [(each.physical_dimension, len(each.data)) for each in edfio.read_edf(tmp_path / "a.edf").signals]
    assert described == [("uV", 300), ("uV", 300), ("deg", 300)]


def test_names_like_formulas_stay_text_and_read_back(cli, tmp_path):
    names = ["=1+1", "@SUM(A1)", "-x"]
    (tmp_path / "a.csv").write_text(table(["time", *names]))
    cli("export", tmp_path / "a.csv", "--output", tmp_path / "b.csv")
    assert next(csv.reader((tmp_path / "b.csv").read_text().splitlines()))[1:] == [f"'{name}" for name in names]
    assert [signal.name for signal in read_recording(tmp_path / "b.csv").signals] == names


@pytest.mark.parametrize(("name", "cause"), [("a.csv", "also an input"), ("b.doc", "End it in"), ("b.csv", "--rate")])
def test_refused_export_writes_nothing(cli, tmp_path, name, cause):
    (tmp_path / "a.csv").write_text("emg\n3\n1\n2\n")
    done = cli("export", tmp_path / "a.csv", "--output", tmp_path / name)
    assert (done.code, cause in done.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["emg\n3\n1\n2\n"]
