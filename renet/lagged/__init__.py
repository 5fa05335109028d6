"""The evidence of time: how well a regulator predicts the next value of a target."""
