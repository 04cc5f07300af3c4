"""Spectra of MA processes: estimates, divergence, factorisation and resampling.

Conventions: ``R_k = E[y(t+k) y(t)']`` and ``Φ(θ) = Σ R_k exp(-ikθ)``; ``∫`` is the mean over the circle.
Lags are stored as ``(n + 1, m, m)`` and matrix polynomials as ``(n + 1, rows, columns)``.
"""
