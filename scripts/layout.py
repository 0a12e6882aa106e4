"""The packages in rows, and their picture. A package imports only from the rows beneath it."""

_PAPERS = ["runoff", "wateryield", "interpolation", "downscaling"]
_FAMILIES = ["records", "rivers", "floods", "supply", *_PAPERS, "data"]

ROWS = [
    {"__init__": "what QGIS loads"},
    {"plugin": "registers the provider and the menu"},
    {"ui": "the menu, the dialogs and the map tool"},
    {"algorithms": "the provider, which lists the algorithms"},
    {"algorithms.study": "the study of a site, from rivers and supply"},
    {f"algorithms.{family}": "" for family in _FAMILIES},
    {"algorithms.framework": "Algorithm, Job, parameters, staged outputs, styles, workers"},
    {"algorithms.report": "the page and the plots"},
    {"algorithms.io.services": "downloads of terrain, weather and gauges"},
    {"algorithms.io.series": "what a table means: stations, dates, units and flows"},
    {"algorithms.io.layers": "vector layers"},
    {"algorithms.io.tables": "text, spreadsheets, archives, JSON, XML and NetCDF series"},
    {"algorithms.io.rasters": "grids and NetCDF"},
    {"algorithms.io": "what all readers share: sources, the log, names, numbers and the CRS"},
    {"core": "the public names"},
    {"core.synthetic": "the sample region"},
    {"core.rivers": "a network: reaches, the balance along it, the saved model"},
    {"core.floods": "design floods, at a gauge and from a region"},
    {"core.ungauged": "a region's gauges, carried to any basin"},
    {"core.weather": "the rainfall-runoff model, and the weather that drives it"},
    {"core.supply": "allocation, storage and risk"},
    {f"core.{paper}": "" for paper in [*_PAPERS, "streamflow"]},
    {"core.flows": "one record: its calendar, statistics, checks and filling"},
    {"core.geostat": "variograms and kriging", "core.terrain": "where water flows"},
    {"core.geometry": "outlines, grids and overlaps", "core.scores": "estimates and their scores"},
    {"core.support": "arrays, errors, progress, batches and units"},
]

_LEFT, _WIDTH, _STEP = 110, 860, 32
_FILLS = {"algorithms": "#fdf0dc", "core": "#e1eefa"}


def picture():
    height = _STEP * len(ROWS) + 16
    right = _LEFT + _WIDTH + 30
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right + 35}" height="{height}" '
        'font-family="sans-serif" font-size="13" text-anchor="middle" fill="#1f2937">',
        '<rect width="100%" height="100%" fill="#fff"/>',
    ]
    for number, row in enumerate(ROWS):
        top, width = 10 + _STEP * number, (_WIDTH + 6) // len(row)
        for place, (package, job) in enumerate(row.items()):
            folder, _, name = package.partition(".")
            label = ": ".join(filter(None, [name.replace(".", "/") or folder, job]))
            left, fill = _LEFT + place * width, _FILLS.get(folder, "#eceff3")
            parts.append(
                f'<rect x="{left}" y="{top}" width="{width - 6}" height="26" rx="4" fill="{fill}" '
                f'stroke="#6b7280"/><text x="{left + width // 2 - 3}" y="{top + 18}">{label}</text>'
            )
            if package in _FILLS:
                parts.append(f'<text x="55" y="{top + 18}" font-weight="bold">{package}/</text>')
    parts.append(
        f'<path d="M{right} 36V{height - 12}m-6 -10l6 10l6 -10" fill="none" stroke="#1f2937"/>'
        f'<text x="{right}" y="28">imports</text>\n</svg>\n'
    )
    return "\n".join(parts)
