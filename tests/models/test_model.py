from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myotick.calibration.predict import predict
from myotick.calibration.recalibrate import recalibrate
from myotick.calibration.scoring import score
from myotick.drivers.simulator import simulate_trial
from myotick.models.card import Joint
from myotick.models.decoder import Decoder
from myotick.models.export import export
from myotick.models.graph import Graph
from myotick.models.model import FORMAT_KEY, Model, load_model
from myotick.models.training import Trained

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_model_of_format_1_still_gives_the_same_angles():
    kept = np.load(FIXTURES / "model-1.npz")
    estimates = Decoder(load_model(FIXTURES / "model-1.onnx")).feed(kept["emg"])
    np.testing.assert_allclose([estimate.values for estimate in estimates], kept["values"], atol=0.01)
    assert estimates[-1].valid


def test_a_model_of_format_1_can_still_be_adapted():
    model, today = load_model(FIXTURES / "model-1.onnx"), simulate_trial("arm", 30, seed=2)
    louder = replace(today, emg=3 * today.emg, target_channels=(), targets=today.targets[:, :0])
    adapted = recalibrate(model, [louder]).model
    before, after = (score([predict(each, replace(today, emg=louder.emg))]).error for each in (model, adapted))
    assert after < 0.8 * before


@settings(max_examples=30)
@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_cut_or_changed_file_is_refused(model_file, share, cut):
    content = bytearray(model_file.read_bytes())
    place = int(share * len(content))
    content[place] ^= 0x10
    with pytest.raises(ValueError, match=r"damaged|not a myotick model|newer myotick"):
        Model(bytes(content[:place] if cut else content))


def test_a_foreign_or_newer_file_is_named_as_such(model_file):
    graph = onnx.load(model_file)
    onnx.helper.set_model_props(graph, {})
    with pytest.raises(ValueError, match="an ONNX file, but not a myotick model"):
        Model(graph.SerializeToString())
    onnx.helper.set_model_props(graph, {FORMAT_KEY: "2"})
    with pytest.raises(ValueError, match="format 2, which needs a newer myotick"):
        Model(graph.SerializeToString())


def test_export_refuses_a_graph_that_differs_from_the_trained_network(model_file):
    card = load_model(model_file).card.model_copy(update={"joints": (Joint(name="angle", low=0, high=1),)})
    graph = Graph()
    graph.output("values", graph.input("features", 1), 1)
    trained = Trained(card.front_end, graph.build(), lambda features: features.reshape(-1, 1))
    features = np.linspace(0, 1, 20, dtype=np.float32).reshape(-1, 1, 1, 1)
    assert export(trained, card, features).card == card
    with pytest.raises(RuntimeError, match=r"differs from the trained network by 1\.00%"):
        export(replace(trained, simulate=lambda features: features.reshape(-1, 1) + 0.01), card, features)
