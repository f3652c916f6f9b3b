"""Measures smpt on a corpus, beside whichever peers are on PATH."""
