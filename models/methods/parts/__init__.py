"""What the published methods really share: scaling, delay lines, the perceptron and the training rules."""
