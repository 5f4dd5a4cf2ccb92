"""Builds the Cython kernels and the parsers' tables; all else is declared in pyproject.toml.

LSRC_CHECKED=1 builds them with bounds checks on every array and vector access, for fuzzing.
"""

import multiprocessing
import os
import runpy
import sysconfig
from contextlib import suppress
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("LSRC_CHECKED") == "1"
CORES = os.cpu_count() or 1
# Cython's support for memoryviews is most of a kernel's code, so it is compiled once, into this module.
SHARED = "lsrc.kernels._shared"
VECTORISED = {"anneal", "anneal_avx2", "lsr", "qaoa"}
# A kernel NAME_avx2 is built only for x86-64, and imported only if the processor can run it.
WITH_AVX2 = sysconfig.get_platform().endswith("x86_64")
SOURCES = sorted(Path("lsrc/kernels").glob("*.pyx"))
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}


def kernel(source):
    level = "-O3" if source.stem in VECTORISED else "-O2"
    # Fused multiply-add would make the last bit of a coefficient depend on the processor.
    flags = ["/std:c++17"] if os.name == "nt" else ["-std=c++17", level, "-g0", "-w", "-ffp-contract=off"]
    return Extension(
        f"lsrc.kernels.{source.stem}",
        [source.as_posix()],
        language="c++",
        depends=["lsrc/kernels/lanes.h"] if source.stem.startswith("anneal") else [],
        include_dirs=["lsrc/kernels"],
        extra_compile_args=flags + ["-mavx2"] * source.stem.endswith("_avx2"),
        define_macros=[("_GLIBCXX_ASSERTIONS", "1")] if CHECKED else [],
    )


def translated(kernels):
    from Cython.Build import cythonize

    return cythonize(
        kernels,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        # A process that is not forked would run this file again.
        nthreads=CORES if multiprocessing.get_start_method() == "fork" else 0,
    )


class BuildKernels(build_ext):
    """Translates only when it builds, not each time that an installer asks for metadata."""

    def run(self):
        for extension, done in zip(self.extensions, translated(self.extensions), strict=True):
            extension.sources = done.sources
        # The longest first, so that the cores finish together.
        self.extensions.sort(key=lambda extension: -Path(extension.sources[0]).stat().st_size)
        self.parallel = CORES
        super().run()
        with suppress(ImportError):  # without Lark here, the parsers make their tables when they are used
            save_tables = runpy.run_path("lsrc/support/parsers.py")["save_tables"]
            save_tables(Path("grammar"), Path(self.get_ext_fullpath(SHARED)).parent)


setup(
    ext_modules=[
        Extension(SHARED, [], extra_compile_args=[] if os.name == "nt" else ["-O1", "-g0"]),
        *(kernel(source) for source in SOURCES if WITH_AVX2 or not source.stem.endswith("_avx2")),
    ],
    cmdclass={"build_ext": BuildKernels},
)
