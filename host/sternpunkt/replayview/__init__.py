"""A replay for people: why each stage tripped, or did not. Only `page` and `timeline` load Matplotlib."""
