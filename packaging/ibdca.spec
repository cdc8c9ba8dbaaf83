# The PyInstaller recipe: one folder, with the window and the command line. See build_bundle.py.
import sys
from importlib.util import find_spec
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules

from ibdca.imaging.samples import SAMPLES

ROOT = Path(SPECPATH).parent
PHOTOGRAPHS = Path(find_spec("skimage").origin).with_name("data")
ICON = str(ROOT / "build" / "ibdca.png")

analysis = Analysis(
    [str(ROOT / "packaging" / "launcher.py")],
    pathex=[str(ROOT), str(ROOT / "core"), str(ROOT / "resources")],
    datas=[
        (str(ROOT / "resources" / "ibdca_resources"), "ibdca_resources"),
        (str(ROOT / "docs"), "ibdca_resources/manual"),
        *((str(p), "skimage/data") for name in SAMPLES for p in PHOTOGRAPHS.glob(f"{name}.png")),
    ],
    # These are imported by name, on first use.
    hiddenimports=[
        *(m for package in ("ibdca", "ibdca_gui", "imagecodecs") for m in collect_submodules(package)),
        "skimage.metrics._structural_similarity",
        *("astropy.io.fits", "h5py", "hdf5plugin", "mrcfile", "imageio.plugins.pillow", "imageio.plugins.spe"),
        *collect_submodules("pydicom.pixels"),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    excludes=["distributed", "dask", "cv2", "bm3d", "tkinter", "pytest", "hypothesis", "mypy"],
    # numba caches a kernel only if its source is on disk.
    module_collection_mode={"ibdca.kernels": "py"},
)
archive = PYZ(analysis.pure)
programs = [
    EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=name == "ibdca",
        icon=None if sys.platform == "linux" else ICON,
    )
    for name in ("ibdca", "ibdca-gui")
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="IBDCA")
if sys.platform == "darwin":
    BUNDLE(folder, name="IBDCA.app", icon=ICON, info_plist={"CFBundleExecutable": "ibdca-gui"})
