"""The words of a report, for a reader who has not seen RDFA."""

GLOSSARY = {
    "Channel": "One of the series in the data, such as a sensor or an indicator.",
    "Factor": "A hidden signal that drives several channels at once. It describes how they move together, and need "
    "not be a cause.",
    "Local link": "A pair or small group of channels that share noise which no others have, such as twin sensors. It "
    "is not counted as a factor.",
    "Block": "A group of channels, named by the author, that has a factor of its own beside the general ones.",
    "Variance": "How much a channel varies, after its preparation. In a share of the variance, every channel counts "
    "the same, whatever its units.",
    "Common share": "The part of a channel's variance that the factors account for. The rest is its own.",
    "Correlation": "How closely two series move together: 1 in step, 0 not at all, and −1 in opposite directions.",
    "Training and validation rows": "The model is fitted to the training rows, and tested on the validation rows.",
    "Held-back rows": "Training rows that are set aside in turn, to try settings on. They are not the validation rows.",
    "Step": "The time from one row to the next. The horizon is the number of steps ahead that a value is predicted.",
    "Fit": "How much of a channel's movement a prediction gets right: 100% is perfect, 0% is no better than the "
    "channel's mean, and below 0% is worse.",
    "Mean absolute error": "The usual distance between a prediction and the value that was then measured.",
    "Baseline, or rival": "A simpler way to predict. “Last value” repeats the latest measurement. “AR per channel” "
    "uses each channel's own past, and “VAR” the past of all. “No factors” is this model with its factors taken out. "
    "“Full ARMA” is a larger model with no factor structure.",
    "Sampling error": "The difference that luck alone can make, with this many rows.",
    "Interval": "A range around an estimate. A 90% interval should hold the true value nine times in ten.",
    "Differencing": "Modelling a channel's change from step to step in place of its level. Predictions are still in "
    "the original units.",
    "Shrinkage": "Weakening the links between channels, so that a model does not learn the luck of its training rows.",
    "Huber's loss": "A way of fitting in which a few very large errors count for less.",
    "Varimax": "A way to choose among equally good sets of factors, so that each moves its own group of channels.",
    "r": "The number of factors in the model.",
    "n, p and q": "The model's memory, in steps: how long a factor's shock acts directly (n), and how much of its own "
    "past a channel (p) and a factor (q) remember.",
    "Ball, δ and α": "The data cannot fix exactly how the channels vary together at each speed, which is their "
    "spectrum. The ball is all spectra within a distance δ of the estimate. It holds the true one with probability α.",
    "Strength, s_j": "The size of factor j against the strongest, in the simplest model in the ball. The knee is where "
    "it collapses.",
    "Ladder": "How close the best model with 0, 1, 2, … factors gets to the data.",
}
