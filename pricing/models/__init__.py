"""The models: one file each, or one folder where a model has several.

A model gives the undiscounted time value of an option on a forward; `base.Model` says how.
`partials`, `solver` and `normal_vol` supply the greeks and implied vols that it has no formula for.
"""
