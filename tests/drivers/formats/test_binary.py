"""Binary formats, written by their own libraries."""

import datetime
import struct
import wave

import edfio
import ezc3d
import h5py
import nptdms
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from myotick.drivers.formats import read_recording
from tests.drivers.formats.tables import NAMES, ROWS, TIME_S, VALUES, summary, table, values_of

EMG, ANGLE = VALUES[:, :2], VALUES[::10, 2]


@pytest.mark.parametrize("array", [VALUES, VALUES.T], ids=["samples first", "channels first"])
def test_bare_array_has_time_along_its_longer_side(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    recording = read_recording(tmp_path / "a.npy", 500)
    assert summary(recording) == [(f"ch{n}", "", 500, ROWS) for n in (1, 2, 3)]
    np.testing.assert_array_equal(values_of(recording), VALUES)


def test_structured_array_names_its_channels(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays([TIME_S, EMG[:, 0]], names="time,biceps"))
    assert summary(read_recording(tmp_path / "a.npy")) == [("biceps", "", 2000, ROWS)]


def test_pickled_array_is_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", emg=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="Python objects"):
        read_recording(tmp_path / "a.npz")


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
@pytest.mark.parametrize(
    ("clocks", "angle_hz"),
    [({"fs": 2000, "fs_angle": 200}, 200), ({"t": TIME_S, "angle_time": TIME_S[::10]}, 200), ({"fs": 2000}, None)],
)
def test_arrays_of_different_lengths_keep_their_own_clocks(tmp_path, name, clocks, angle_hz):
    arrays = {"emg": EMG, "angle": ANGLE, "subject": 7} | clocks
    savemat(tmp_path / name, arrays) if name == "a.mat" else np.savez(tmp_path / name, **arrays)
    expected = [("emg_1", "", 2000, ROWS), ("emg_2", "", 2000, ROWS), ("angle", "", angle_hz, 30)]
    assert summary(read_recording(tmp_path / name)) == expected


def test_matlab_structure_with_labels(tmp_path):
    savemat(
        tmp_path / "a.mat", {"trial": {"data": EMG.T, "Fs": 2000, "labels": np.array(["bic", "tri"], dtype=object)}}
    )
    assert summary(read_recording(tmp_path / "a.mat")) == [("bic", "", 2000, ROWS), ("tri", "", 2000, ROWS)]


def test_matlab_file_from_acqknowledge(tmp_path):
    savemat(
        tmp_path / "a.mat",
        {"data": EMG, "isi": 0.5, "isi_units": "ms", "labels": ["EMG", "Force"], "units": ["mV", "kg"]},
    )
    assert summary(read_recording(tmp_path / "a.mat")) == [("EMG", "mV", 2000, ROWS), ("Force", "kg", 2000, ROWS)]


def test_matlab_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["emg"], file["fs"] = EMG.T, [[2000.0]]
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = read_recording(tmp_path / "a.mat")
    assert summary(recording) == [("emg_1", "", 2000, ROWS), ("emg_2", "", 2000, ROWS)]
    np.testing.assert_array_equal(values_of(recording), EMG)


@pytest.mark.parametrize(("offset", "excess"), [(4, 0), (4, 4), (40, 4), (40, -2 * ROWS)])
def test_wav_opens_with_wrong_sizes(tmp_path, offset, excess):
    counts = (100 * EMG[:, 0]).astype("<i2")
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 2, 10_000, 0, "NONE", ""))
        file.writeframes(counts.tobytes())
    content = bytearray((tmp_path / "a.wav").read_bytes())
    struct.pack_into("<I", content, offset, struct.unpack_from("<I", content, offset)[0] + excess)
    (tmp_path / "a.wav").write_bytes(content)
    recording = read_recording(tmp_path / "a.wav")
    assert summary(recording) == [("ch1", "", 10_000, ROWS)]
    np.testing.assert_array_equal(recording.signals[0].values, counts)


@pytest.mark.parametrize(
    ("properties", "timed", "rate_hz"),
    [
        ({"wf_increment": 0.0005, "wf_start_time": np.datetime64("2024-03-01T10:00")}, False, 2000),
        ({}, True, 2000),
        ({}, False, None),
    ],
)
def test_tdms_with_an_increment_a_time_channel_or_neither(tmp_path, properties, timed, rate_hz):
    channels = [nptdms.ChannelObject("Rig", "biceps", EMG[:, 0].copy(), properties | {"unit_string": "V"})]
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(channels + [nptdms.ChannelObject("Rig", "Time", TIME_S)] * timed)
    recording = read_recording(tmp_path / "a.tdms")
    assert (summary(recording), recording.signals[0].start_s) == ([("biceps", "V", rate_hz, ROWS)], 0)
    np.testing.assert_array_equal(recording.signals[0].values, EMG[:, 0])


def test_c3d_gives_model_angles_beside_the_analog_channels(tmp_path):
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"], file["parameters"]["ANALOG"]["RATE"]["value"] = [200], [2000]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["RWRA", "RElbowAngles"]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = ["EMG1", "EMG2"]
    file.add_parameter("POINT", "ANGLES", ["RElbowAngles"])
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, 2, 30)) * ANGLE, EMG.T[None]
    file.write(str(tmp_path / "a.c3d"))
    recording = read_recording(tmp_path / "a.c3d")
    assert summary(recording)[1:3] == [("EMG2", "", 2000, ROWS), ("RElbowAngles: X", "deg", 200, 30)]
    np.testing.assert_allclose(recording.signals[2].values, ANGLE, rtol=1e-6)


def test_edf_cut_short_gives_its_whole_records(tmp_path):
    edfio.Edf([edfio.EdfSignal(EMG[:, 0], 100, label="EMG")]).write(tmp_path / "a.edf")
    (tmp_path / "a.edf").write_bytes((tmp_path / "a.edf").read_bytes()[:-50])
    recording = read_recording(tmp_path / "a.edf")
    assert summary(recording) == [("EMG", "", 100, 200)]
    assert "not as long as its header says" in recording.notes[0]


def test_edf_with_pauses_is_not_read_as_continuous(tmp_path):
    content = edfio.Edf([edfio.EdfSignal(EMG[:, 0], 100)], annotations=()).to_bytes()
    (tmp_path / "a.edf").write_bytes(content.replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14"))
    with pytest.raises(ValueError, match="pauses"):
        read_recording(tmp_path / "a.edf")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on subject 7"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_reads_like_the_clean_table(tmp_path, read):
    rows = [["Elbow study"], [], NAMES, *np.column_stack([TIME_S, VALUES]).tolist()]
    recording = read_recording(workbook(tmp_path / "a.xlsx", first=rows, second=rows))
    assert summary(recording) == summary(read(table()))
    np.testing.assert_array_equal(values_of(recording), VALUES)
    assert "second" in recording.notes[0]


def test_workbook_with_a_sheet_per_signal_and_times_of_day(tmp_path):
    def sheet(name, step_ms, values):
        start = datetime.datetime(2024, 3, 1, 10)
        return [
            ["time", name],
            *([start + datetime.timedelta(milliseconds=step_ms * n), each] for n, each in enumerate(values)),
        ]

    path = workbook(tmp_path / "a.xlsx", emg=sheet("emg", 1, EMG[:, 0]), angle=sheet("elbow", 10, ANGLE))
    assert summary(read_recording(path)) == [("emg", "", 1000, ROWS), ("elbow", "", 100, 30)]


def test_text_in_a_workbook_cell_is_refused_with_its_place(tmp_path):
    rows = [NAMES, *np.column_stack([TIME_S, VALUES]).tolist()]
    rows[40][1] = "oops"
    with pytest.raises(ValueError, match=r"a\.xlsx, sheet trial, line 41, column biceps"):
        read_recording(workbook(tmp_path / "a.xlsx", trial=rows))
