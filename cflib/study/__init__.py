"""The paper's experiments: sample scenarios, ask questions, run the methods, tabulate and draw.

The study imports the library, never the reverse. The notebooks call it; `pipeline.run_study` runs the notebooks.
"""
