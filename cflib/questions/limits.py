"""A released import path."""

from cflib.answers.inputs import select_inputs

__all__ = ["select_inputs"]
