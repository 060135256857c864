"""The front ends. Each compiles a model of one tool, and makes changes in that tool's own terms."""
