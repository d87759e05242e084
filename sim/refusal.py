"""How a simulated instrument says no."""


class Refusal(RuntimeError):
    """Something that the instrument would refuse, or that the simulator cannot interpret.

    It is a RuntimeError because that is what the vendors' own transports raise.
    """
