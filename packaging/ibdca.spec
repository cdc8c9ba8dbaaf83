# The PyInstaller recipe: one folder, with the window and the command line. See build_bundle.py.
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

from ibdca.imaging.simulate.samples import SAMPLES

ROOT = Path(SPECPATH).parent
PHOTOGRAPHS = Path(find_spec("skimage").origin).with_name("data")
FONTS = Path(find_spec("qtawesome").origin).with_name("fonts")
ICON = str(ROOT / "build" / "ibdca.png")
# Codecs that no format of ours, and no TIFF compression, calls for.
CODECS = (
    "aec avif bcn bitshuffle blosc blosc2 brotli cms lzfse lzham lzo meshopt pcodec pglz qoi quantize"
    " rgbe snappy sperr spng sz3 szip tiff ultrahdr zfp zopfli"
)
# What other packages import only for features that IBDCA never uses.
UNUSED = [
    *"distributed dask cv2 bm3d astroscrappy tkinter pytest _pytest hypothesis mypy".split(),
    *"cmake ome_types pydantic xsdata resource_backed_dask_array xarray zarr.testing".split(),
    *"networkx pygments pywt jinja2 fsspec PIL._avif".split(),
    *(f"astropy.{part}" for part in "coordinates cosmology modeling timeseries visualization wcs".split()),
    *(f"skimage.{part}" for part in "feature filters graph measure morphology restoration".split()),
    *(f"scipy.{part}" for part in ("stats", "signal")),
    *(f"imagecodecs._{codec}" for codec in CODECS.split()),
]
UNUSED_FILES = re.compile(
    r"Qt/translations/|Qt/plugins/(egl|generic|networkinformation|tls)|libq(eglfs|linuxfb|minimal|vkkhr|vnc)"
    r"|Qt6EglF|mpl-data/(sample_data|images)/|astropy/.*/(tests|src|include)/|astropy/(wcs|coordinates)/"
    r"|astropy_iers_data/data/|nibabel/(.*/)?tests/"
    rf"|skimage/data/(?!({'|'.join(SAMPLES)})\.png|.*\.pyi?$)"
)

analysis = Analysis(
    [str(ROOT / "packaging" / "launcher.py")],
    pathex=[str(ROOT), str(ROOT / "core"), str(ROOT / "resources")],
    datas=[
        (str(ROOT / "resources" / "ibdca_resources"), "ibdca_resources"),
        (str(ROOT / "docs"), "ibdca_resources/manual"),
        *((str(p), "qtawesome/fonts") for p in FONTS.glob("materialdesignicons6*")),
        *(entry for package in ("nd2", "numcodecs", "zarr") for entry in copy_metadata(package)),
        *((str(p), "skimage/data") for name in SAMPLES for p in PHOTOGRAPHS.glob(f"{name}.png")),
    ],
    # These are imported by name, on first use.
    hiddenimports=[
        *(m for package in ("ibdca", "ibdca_gui", "imagecodecs") for m in collect_submodules(package) if m not in UNUSED),
        "skimage.metrics._structural_similarity",
        *("astropy.io.fits", "h5py", "hdf5plugin", "mrcfile", "imageio.plugins.pillow"),
        *("nd2", "liffile", "pylibCZIrw.czi", "nibabel", "zarr"),
        *(m for package in ("pydicom.pixels", "numcodecs") for m in collect_submodules(package) if ".tests" not in m),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    excludes=UNUSED,
    # numba caches a kernel only if its source is on disk, and the LGPL lets users replace pylibCZIrw.
    module_collection_mode={"ibdca.kernels": "py", "pylibCZIrw": "py"},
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
files = [*analysis.binaries, *analysis.datas]
# An entry's source is, for a link, its target.
used = [f for f in files if not any(UNUSED_FILES.search(Path(p).as_posix()) for p in f[:2])]
folder = COLLECT(*programs, used, name="IBDCA")
if sys.platform == "darwin":
    BUNDLE(folder, name="IBDCA.app", icon=ICON, info_plist={"CFBundleExecutable": "ibdca-gui"})
