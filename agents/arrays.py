"""Names for the arrays that pass between the packages.

A *world* is one replicate. A *place* is one patch in one world, numbered
``world * patches + patch``. A table by class has the shape (place, sex, age).
Rules get it flattened, and a deer's *cell* is its own position there.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
ByClass: TypeAlias = NDArray[Any]
ByCell: TypeAlias = NDArray[Any]
ByPlace: TypeAlias = NDArray[Any]
