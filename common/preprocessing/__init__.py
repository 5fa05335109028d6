"""``RawData`` to a ``Dataset``. ``pipeline`` lists the steps, in their order."""
