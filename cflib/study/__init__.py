"""Run the study's tasks and store their rows. The experiments, tables and figures are in the notebooks."""
