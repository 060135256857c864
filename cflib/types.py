"""Type aliases."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Name = str | int  # hours are numbers; everything else is text
Key = tuple[str, Name]  # an input: its kind and its name
