"""Builds the Cython kernels; everything else is declared in pyproject.toml.

LSRC_CHECKED=1 builds them with bounds checks on every array and vector access, for fuzzing.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("LSRC_CHECKED") == "1"
# Fused multiply-add would make the last bit of a coefficient depend on the processor.
FLAGS = ["/std:c++17"] if os.name == "nt" else ["-std=c++17", "-O2", "-g0", "-ffp-contract=off"]

kernels = [
    Extension(
        f"lsrc.kernels.{source.stem}",
        [source.as_posix()],
        language="c++",
        extra_compile_args=FLAGS,
        define_macros=[("_GLIBCXX_ASSERTIONS", "1")] if CHECKED else [],
    )
    for source in sorted(Path("lsrc/kernels").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        kernels,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
