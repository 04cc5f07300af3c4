"""Helpers that know nothing of factor analysis: arrays, files, options, progress, parallel work and text."""
