"""European exercise: a model's time value, with intrinsic value and discounting."""
