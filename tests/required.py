"""Each algorithm's required inputs from the sample data, and its required outputs."""

RAIN = {"INPUT": "rain_gauges.gpkg", "FIELD": "rain_mm"}
ZONES = {
    "SOURCE": "monthly_runoff_coarse.tif",
    "TARGET": "monthly_rain.tif",
    "OUTPUT_RASTER": "o.tif",
}
FLOWS = {"FLOWS": "daily_flow_m3s.csv", "ID_FIELD": "station_id"}

REQUIRED = {
    "abstraction": {"FLOWS": "old_flows.csv", "OUTPUT": "o.gpkg"},
    "arealinterpolation": ZONES,
    "budyko": {"GAUGED": "gauged_basins.gpkg", "VALIDATION": "o.gpkg"},
    "compareinterpolators": {**RAIN, "OUTPUT": "o.gpkg"},
    "coupledrunoff": {"GAUGED": "gauged_basins.gpkg", "SURFACE": "o.tif"},
    "dasymetricmodel": ZONES,
    "delineatebasins": {"DEM": "dem.tif", "OUTLETS": "gauges.gpkg", "OUTPUT": "o.gpkg"},
    "downloaddata": {"POINT": "20.002,-10.1 [EPSG:4326]", "OUTPUT": "o"},
    "dune": {"DEM": "dem.tif", "OUTPUT": "o.tif"},
    "evaluatedownscaling": {
        "INPUT": "monthly_runoff_coarse.tif",
        "REFERENCE": "monthly_runoff_fine.tif",
    },
    "fitstreamflow": {**FLOWS, "STATIONS": "intakes.gpkg", "OUTPUT": "o.json"},
    "fitvariogram": {**RAIN, "OUTPUT": "o.json"},
    "fillflows": {"FLOWS": "flow_with_gaps.csv", "OUTPUT": "o.gpkg"},
    "floodfrequency": {"PEAKS": "annual_peaks.csv", "OUTPUT": "o.gpkg"},
    "flowstatistics": {"FLOWS": "daily_flow_m3s.csv", "OUTPUT": "o.gpkg"},
    "hasm": {**RAIN, "OUTPUT": "o.tif"},
    "idw": {**RAIN, "OUTPUT": "o.tif"},
    "importflows": {"INPUT": "daily_flow_m3s.csv", "OUTPUT": "o.gpkg"},
    "kriging": {**RAIN, "OUTPUT": "o.tif"},
    "riverflows": {**FLOWS, "DEM": "dem.tif", "GAUGES": "gauges.gpkg", "OUTPUT": "o.gpkg"},
    "runoffdepth": {**FLOWS, "STATIONS": "gauges.gpkg", "OUTPUT": "o.gpkg"},
    "runofftrend": {"INPUT": "annual_runoff.tif", "VARIABILITY": "o.tif"},
    "sampledata": {"OUTPUT": "o"},
    "shortagerisk": {
        **FLOWS,
        "DEMAND": "subdivisions.gpkg",
        "ID_FIELD": "subdivision_id",
        "PRIORITY_FIELD": "priority",
        "OUTPUT": "o.gpkg",
    },
    "simulatestreamflow": {"MODEL": "streamflow_model.json", "OUTPUT": "o.gpkg"},
    "siteflows": {
        "MODEL": "rivers.basinwise",
        "SITES": "towns.gpkg",
        "ID_FIELD": "station_id",
        "OUTPUT": "o.gpkg",
    },
    "sitestudy": {
        "MODEL": "rivers.basinwise",
        "SITES": "towns.gpkg",
        "ID_FIELD": "station_id",
        "REPORT": "o.html",
    },
    "spline": {**RAIN, "OUTPUT": "o.tif"},
    "storageyield": {"FLOWS": "daily_flow_m3s.csv", "OUTPUT": "o.gpkg"},
    "topkriging": {"GAUGED": "gauged_basins.gpkg", "SURFACE": "o.tif"},
    "ungaugedfloods": {
        "GAUGED": "gauged_basins.gpkg",
        "ID_FIELD": "station_id",
        "PEAKS": "annual_peaks.csv",
        "TARGETS": "ungauged_basins.gpkg",
        "OUTPUT": "o.gpkg",
    },
    "ungaugedflows": {
        **FLOWS,
        "GAUGED": "gauged_basins.gpkg",
        "TARGETS": "ungauged_basins.gpkg",
        "STATISTICS": "o.gpkg",
    },
    "wateryield": {"INPUT": "runoff_depth.gpkg", "OUTPUT": "o.tif"},
    "yieldstability": {"INPUT": "runoff_depth.gpkg", "OUTPUT": "o.gpkg"},
}

QUICK = {
    "compareinterpolators": {"REPEATS": 2},
    "coupledrunoff": {"CELL_SIZE": 5000},
    "downloaddata": {"START_YEAR": 2020, "END_YEAR": 2020},
    "fitstreamflow": {"BLOCKS": 100, "STEP": "month"},
    "hasm": {"CELL_SIZE": 6000},
    "idw": {"CELL_SIZE": 3000},
    "kriging": {"CELL_SIZE": 3000},
    "riverflows": {"STREAM_AREA": 500},
    "simulatestreamflow": {"YEARS": 20},
    "spline": {"CELL_SIZE": 3000},
    "topkriging": {"CELL_SIZE": 5000},
    "wateryield": {"CELL_SIZE": 20_000, "START_YEAR": 2020},
    "yieldstability": {"REPEATS": 2, "CELL_SIZE": 20_000, "START_YEAR": 2020},
}
"""Settings that make a run short, for tests of everything but the mathematics."""

SLOW = ("compareinterpolators", "sampledata", "yieldstability")
"""No setting makes these short, so the checks that run them again and again wait for a release."""

MODELS = {
    "runoff_from_terrain_and_rain": (
        {
            "DEM": "dem.tif",
            "GAUGES": "gauges.gpkg",
            "RAIN_GAUGES": "rain_gauges.gpkg",
            "PET": "pet.tif",
        },
        {
            "Basins": "b.gpkg",
            "Rain": "p.tif",
            "Runoff": "q.tif",
            "Error": "se.tif",
            "Report": "r.html",
        },
    ),
    "yield_from_agency_records": (
        {
            "RECORDS": "daily_flow_m3s.csv",
            "STATIONS": "gauges.gpkg",
            "BASINS": "gauged_basins.gpkg",
            "REGIONS": "regions.gpkg",
        },
        {
            "Runoff": "q.tif",
            "Yield": "y.csv",
            "Report": "r.html",
            "Variability": "v.tif",
            "Trend": "t.tif",
        },
    ),
    "shortage_at_ungauged_intakes": (
        {
            "DEM": "dem.tif",
            "GAUGES": "gauges.gpkg",
            "FLOWS": "daily_flow_m3s.csv",
            "USERS": "towns.gpkg",
            "RESERVOIRS": "reservoirs.csv",
        },
        {
            "Rivers": "n.gpkg",
            "Basins": "b.gpkg",
            "Risk": "r.csv",
            "Map": "m.gpkg",
            "Report": "r.html",
        },
    ),
    "shortage_at_sites": (
        {"MODEL": "rivers.basinwise", "USERS": "towns.gpkg"},
        {"Basins": "b.gpkg", "Risk": "r.csv", "Map": "m.gpkg", "Report": "r.html"},
    ),
    "shortage_from_flow_records": (
        {
            "FLOWS": "daily_flow_m3s.csv",
            "STATIONS": "intakes.gpkg",
            "DEMAND": "subdivisions.gpkg",
            "WELLS": "wells.gpkg",
        },
        {"Risk": "r.csv", "Map": "m.gpkg", "Report": "r.html"},
    ),
}
"""Each example model's inputs, and a file for each of its outputs."""


def required(name, sample):
    return {
        key: sample / value if (sample / value).is_file() else value
        for key, value in REQUIRED[name].items()
    }
