"""`pycosim check`"""

from pycosim.cli import options


def command(target: options.Target) -> None:
    """List everything that is wrong with a system, without running it."""
    from pycosim.simulation.assembly import assemble

    system, plan, _ = assemble(target)
    print(
        f"{target} is sound: {len(system.components)} components, {len(system.connections)} "
        f"connections, {len(system.faults)} faults, {len(system.metrics)} metrics."
    )
    print("Order of a step:", " → ".join(", ".join(stage) for stage in plan.schedule.stages))
