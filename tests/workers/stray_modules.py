"""Harmless files under the names of modules that cflib's processes import. Each leaves a marker if it is run."""

_NAMES = (
    *("__future__", "argparse", "json", "multiprocessing", "pathlib", "random", "signal", "tempfile", "typing"),
    *("gurobipy", "ipykernel_launcher", "ipython_config", "loky", "numba", "numpy", "sitecustomize", "tqdm"),
)


def write_stray_modules(folder):
    for name in _NAMES:
        (folder / f"{name}.py").write_text(f"open({str(folder / f'{name}.ran')!r}, 'w').close()\n")


def modules_run(folder):
    return sorted(marker.stem for marker in folder.glob("*.ran"))
