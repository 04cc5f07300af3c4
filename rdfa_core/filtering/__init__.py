"""State-space forms, the Kalman filter and the smoother, which estimation and prediction share.

Start at ``kalman`` and ``smoother``. They choose between two forms: ``dense``, with ``layout``, and ``lowrank``, with
``channelwise``. ``banded`` stands apart: it solves for the gaps of a vector autoregression without a filter.
"""
