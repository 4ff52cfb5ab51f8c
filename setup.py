"""Build the compiled kernel. All else about the package is in setup.cfg."""

from glob import glob

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class OptimisedBuild(build_ext):
    """CFLAGS, which conda and many clusters set, replaces Python's own flags, and -O3 with them."""

    def build_extension(self, ext: Extension) -> None:
        # These come last on the command line, where they overrule any others.
        ext.extra_compile_args = ["/O2" if self.compiler.compiler_type == "msvc" else "-O3"]
        super().build_extension(ext)


loops = Extension(
    "sm_vr.core.native._loops",
    ["sm_vr/core/native/_loops.c"],
    depends=sorted(glob("sm_vr/core/native/*.h")),
    optional=True,  # Without a C compiler the install goes on, and NumPy does this work.
)
setup(ext_modules=[loops], cmdclass={"build_ext": OptimisedBuild})
