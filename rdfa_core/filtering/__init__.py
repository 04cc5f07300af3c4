"""State-space forms, the Kalman filter and the smoother, which estimation and prediction share.

Start at ``kalman`` and ``smoother``. They choose between two forms: ``dense``, with ``layout``, and ``lowrank``, with
``channelwise``. ``time_varying`` runs the dense form with a ``mixing`` in each row, for mixed frequencies. ``banded``
stands apart: it solves for the gaps of a vector autoregression without a filter.

T, Z, K, r and N are as in Durbin and Koopman, *Time Series Analysis by State Space Methods*. Their r is called the
adjoint here, and their N the information. ``closed`` is the closed-loop transition ``T - KZ``.
"""
