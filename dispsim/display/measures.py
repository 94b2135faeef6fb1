"""The measures, in words."""

MEASURE_NAMES = {
    "ier": "individual error rate",
    "eer": "experimentwise error rate",
    "ap": "average power",
    "jp": "joint power",
}
