"""The missing values of an array, from one model: a shrunk vector autoregression.

``em`` estimates it together with the gaps; ``regression``, ``clipping`` and ``refinement`` are parts of its steps.
For a table, ``choice`` specifies it on the values that ``hiding`` holds out, from the imputation of ``start``.
For estimation, ``completion`` draws from it.
"""
