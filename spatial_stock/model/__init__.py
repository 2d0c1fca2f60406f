"""From a hypothesis to one batched log density."""
