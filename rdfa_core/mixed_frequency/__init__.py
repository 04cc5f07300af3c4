"""Mixed frequencies: low-frequency series ("slow channels") beside the high-frequency ones ("fast channels").

Training: ``guessing`` finds how each series is aggregated over its ``periods``, and ``links`` fits its bridge equation
by the regression of ``bridge`` and ``averaging``. Use: start at ``model``. It lays a ``vintage`` of the data on a
``timeline``, smooths the ``joint`` state-space model, and gives the ``current`` value of a ``target``, or the ``news``.
"""
