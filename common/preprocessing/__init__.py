"""``RawData`` to a ``Dataset``. Each step is one module; ``pipeline`` gives their order."""
