"""From samples to joint values: signal checks, front end, model file, decoder and training methods."""
