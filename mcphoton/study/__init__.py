"""Scenario files, sweeps and result files. What is public here is offered by `mcphoton` itself."""
