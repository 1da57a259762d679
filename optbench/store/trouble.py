"""How a store tells of trouble that does not stop the work."""


class StoreWarning(UserWarning):
    """Something in a store needs its owner's attention."""
