"""Making FMUs from blocks and from whole systems, and SSP packages."""
