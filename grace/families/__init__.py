"""The kinds of response. Each gives its deviance, and a quadratic to stand in for it."""
