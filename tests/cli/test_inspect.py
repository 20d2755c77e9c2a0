import json

import matplotlib.image
import pytest

from tests.drivers.formats.tables import ROWS, table


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = table(["time", "emg [red]$\\nosuch{$ \x1b[2J (mV)", "emg_b (mV)", "elbow (deg)"])
    (tmp_path / "a.csv").write_text(content.replace(",40.000", ",", 1))
    return tmp_path / "a.csv"


def test_json_lists_each_channel_and_the_guess(cli, trial):
    shown = json.loads(cli("inspect", trial, "--json").out)
    facts = [[each[key] for key in ("unit", "rate_hz", "samples", "missing", "emg")] for each in shown["channels"]]
    assert facts == [["mV", 2000, ROWS, 0, True], ["mV", 2000, ROWS, 0, True], ["deg", 2000, ROWS, 1, False]]
    assert "1 in elbow" in shown["notes"][0]


def test_table_shows_names_as_plain_text(cli, trial):
    shown = cli("inspect", trial)
    assert "emg [red]$\\nosuch{$ [2J  EMG" in shown.out
    assert "1 in elbow" in shown.err


@pytest.mark.parametrize(("arguments", "name"), [((), "a.csv.png"), (("b.png",), "b.png")])
def test_plot_draws_the_emg_in_blue(cli, trial, arguments, name):
    assert cli("inspect", trial, "--plot", *arguments).code == 0
    pixels = matplotlib.image.imread(trial.with_name(name))
    assert (pixels[..., 2] - pixels[..., 0] > 0.3).mean() > 0.01


def test_file_without_a_rate_is_shown_with_the_flag_to_add(cli, tmp_path):
    (tmp_path / "a.txt").write_text("512\n498\n530\n")
    assert "--rate HZ" in cli("inspect", tmp_path / "a.txt").err
    assert json.loads(cli("inspect", tmp_path / "a.txt", "--rate", 500, "--json").out)["channels"][0]["rate_hz"] == 500


def test_bad_cell_is_one_sentence_and_status_2(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time,emg\n0,1\n0.001,x\n0.002,3\n")
    shown = cli("inspect", tmp_path / "a.csv")
    assert shown.code == 2
    assert shown.err == "a.csv, line 3, column emg: 'x' is not a number; correct it or empty the cell.\n"
