"""From a hypothesis to the engine that runs it."""
