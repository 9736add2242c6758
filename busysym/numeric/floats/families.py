"""Going: use `time.gamma`."""


class _Meta(type):
    def __instancecheck__(cls, value: object) -> bool:
        return getattr(value, "gamma", None) is not None


class Gamma(metaclass=_Meta):
    pass
