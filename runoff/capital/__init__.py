"""This package prices the risk in a reserve: best estimates, capital, cost-of-capital margins and diversification.

Start at `margin.py`. "The monograph" is Meyers (2019), and docs/risk-margin.md describes the methods.
"""
