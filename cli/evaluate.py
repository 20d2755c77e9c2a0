"""`myotick evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from myotick.calibration.predict import predict, read_for
from myotick.calibration.scoring import score
from myotick.cli import options
from myotick.cli.output import print_json, print_notes, print_scores, progress
from myotick.models.model import load_model


def evaluate(
    model: Annotated[Path, Argument(help="A model file.")],
    files: Annotated[list[Path], Argument(help="Recordings with references, which the model was not fitted to.")],
    rate: options.Rate = None,
    as_json: options.Json = False,
) -> None:
    """Score a model closed-loop against the references in recordings."""
    loaded = load_model(model)
    with progress("Reading") as report:
        trials = read_for(loaded, files, references=True, rate_hz=rate, progress=report)
    print_notes(note for trial in trials for note in trial.notes)
    predictions = []
    for trial in trials:
        with progress(f"Decoding {trial.name}") as report:
            predictions.append(predict(loaded, trial, report))
    scores = score(predictions)
    if as_json:
        print_json(scores.model_dump(mode="json"))
    else:
        print_scores(scores)
