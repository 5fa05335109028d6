"""How active each regulator of a known network is, and which changed."""
