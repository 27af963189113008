"""A board's values on a live terminal screen: `feed` keeps a `state`, and `screen` draws it."""
