"""Type aliases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Name = str | int  # periods are numbers; everything else is text
Key = tuple[str, Name]  # an input: its kind and its name
Json = dict[str, Any]  # what is written to a file, or read from one
Given = Any  # an argument as a user gave it, before it is validated
