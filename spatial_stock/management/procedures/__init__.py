"""Management procedures: surveys and harvest control rules."""
