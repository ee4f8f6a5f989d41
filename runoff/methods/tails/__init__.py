"""This package handles the tail, which is the development after a triangle's last age.

`options` says which tail is wanted, `expected` finds it by `curves` or `auto`, and `apply` puts it on a forecast.
"""
