"""Sending the classes and functions of a scenario that was written in Python to a sweep's workers.

They are pickled by the process that made them, and only ever travel over its own Dask connection.
Nothing that was read from a file is unpickled.
"""

import hashlib
import re
import sys
from typing import Any

from cosim.errors import InputError
from cosim.sweeps.fingerprint import is_library

OBJECT = "cosim:object"
"""The key of the mapping that stands for a Python object in a portable scenario."""

_CLASS_ID = re.compile(rb"(?<=\x8c )[0-9a-f]{32}")
"""cloudpickle gives each class a random id, which says nothing of its code."""


def packed_object(target: Any) -> tuple[str, bytes]:
    """Return a hash of a class or a function, with all that it refers to, and its pickle."""
    import cloudpickle

    module = sys.modules.get(getattr(target, "__module__", ""))
    by_value = module is not None and not is_library(module)  # a worker may be unable to import it
    by_value = (
        by_value
        and getattr(module, "__name__", "") not in cloudpickle.list_registry_pickle_by_value()
    )
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        content = cloudpickle.dumps(target)
    except Exception as error:  # pickling raises whatever the objects' own methods do
        raise InputError(
            f"{target!r} cannot be sent to a worker ({error}). Put it in a file, and name that."
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return hashlib.sha256(_CLASS_ID.sub(b"", content)).hexdigest(), content
