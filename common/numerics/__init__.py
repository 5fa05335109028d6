"""The kernel decorator, vector helpers and small statistics."""
