"""The words in which unsupported constructs are refused."""

_EVENTS = "Write the model with continuous equations, and put discrete logic in a Python block."

REMEDIES = {
    **dict.fromkeys(("when", "reinit", "pre", "edge", "change", "sample"), _EVENTS),
    **dict.fromkeys(("Clock", "previous", "hold", "terminal"), _EVENTS),
    **dict.fromkeys(("stream", "inStream", "actualStream"), "Use potential and flow variables."),
    "initial": "Use an initial equation.",
    "terminate": "Use assert, or set the stop time.",
    "external": "Write the function in Modelica.",
    "delay": "Approximate it with a lag, or delay the signal in a Python block.",
    "operator": "Call a function by its name.",
}


def unsupported(construct: str) -> str:
    remedy = REMEDIES.get(construct, "Write the model without it.")
    return f"'{construct}' is not supported. {remedy}"
