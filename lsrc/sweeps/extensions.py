"""The passes, pipelines and formats that the user has added, packed for a worker that starts afresh."""

import pickle
import threading
from contextlib import suppress
from typing import NamedTuple, Self

from ..formats import registry as formats
from ..manager import registry

_installing = threading.Lock()  # so that no job on another thread runs with a file that is half loaded


class Extensions(NamedTuple):
    """What cannot be carried over is left out, and a job that needs it says that it is missing."""

    files: dict[str, bytes]
    pickled: list[bytes]

    @classmethod
    def of_this_process(cls) -> Self:
        import cloudpickle

        pickled = []
        for entry in (*registry.added_entries().values(), *formats.added_formats().values()):
            with suppress(Exception):
                pickled.append(cloudpickle.dumps(entry))
        return cls(dict(registry.loaded_files), pickled)

    def install(self) -> None:
        with _installing:
            for name, code in self.files.items():
                if registry.loaded_files.get(name) != code:
                    registry.load_code(code, name)
            for data in self.pickled:
                with suppress(Exception):
                    entry = pickle.loads(data)
                    if isinstance(entry, formats.Format):
                        formats.adopt(entry)
                    else:
                        registry.adopt(entry)
