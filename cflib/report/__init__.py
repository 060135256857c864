"""Answers in sentences and figures."""
