"""What runs inside an exported FMU.

    the host -> c/ -> bridge -> slave -> sampled_block or nested_system

FMUs already exported call `bridge.connect` and run `locate`, so those two names stay as they are.
"""
