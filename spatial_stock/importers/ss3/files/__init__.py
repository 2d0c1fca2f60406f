"""Readers of the files of Stock Synthesis 3.30. They check the form, and interpret nothing."""
